\name{sb_pbr}
\alias{sb_pbr}
\alias{sb_new}
\alias{sb_convert}
\alias{sb_example}
\title{Run SeaBird's Other Commands}
\description{
Find a potential biological removal, write a first model, convert files, or copy an example.
}
\usage{
sb_pbr(..., table = NULL, posterior = NULL, out = NULL)
sb_new(files, ..., out = ".")
sb_convert(files, ..., out = ".")
sb_example(name = NULL, out = name)
}
\arguments{
\item{...}{The command's options, as for \code{\link{sb_fit}}.}
\item{table}{A data frame with a row for each species, or its file.}
\item{posterior}{The result of \code{\link{sb_sample}}, a data frame of draws, or its file.}
\item{out}{The folder to write to.}
\item{files}{For \code{sb_new}, files or a list of data frames, of histories and any counts.
  For \code{sb_convert}, a model to export to MARK, or the files of NIWA's SeaBird.}
\item{name}{The example to copy. With none, \code{sb_example} gives their titles.}
}
\value{A \link[=seabird_result]{result}.}
\examples{
\dontrun{
sb_pbr(survival = 0.95, first_breeding = 10, population = 20000, cv = 0.2)
}
}
