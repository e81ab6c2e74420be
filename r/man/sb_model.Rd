\name{sb_model}
\alias{sb_model}
\title{A Model, with Its Data}
\description{
Joins a model's file or text to data frames. Every command also takes a path or a text directly.
}
\usage{
sb_model(model, data = list(), folder = ".", name = NULL)
}
\arguments{
\item{model}{The path of a model file; its text, as one string or a vector of lines; another model;
or a result, which stands for its model.}
\item{data}{A list of data frames, matrices or paths, named by the labels of the blocks that read
them. Each takes the place of its block's \code{file}, in every variant that names no other.}
\item{folder}{For a text, where its paths start from.}
\item{name}{What its result files start with, and what \code{\link{sb_compare}} calls it.}
}
\details{
The data frames are copied to R's temporary folder, so a model lasts as long as the session.
Keep band numbers and history strings as text, or their leading zeros are lost.
}
\value{An object of class \code{seabird_model}.}
\examples{
nests <- data.frame(year = 2001:2003, eggs = c(80, 75, 91), fledged = c(58, 52, 50))
sb_model(data = list(nests = nests), "
@model
  years 2001:2003
@parameter success
@observation nests
  fledged ~ binomial(eggs, success)
")
}
