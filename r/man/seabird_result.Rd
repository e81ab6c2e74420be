\name{seabird_result}
\alias{seabird_result}
\alias{sb_tables}
\alias{sb_files}
\alias{as.data.frame.seabird_result}
\alias{coef.seabird_result}
\alias{confint.seabird_result}
\alias{logLik.seabird_result}
\alias{AIC.seabird_compare}
\title{SeaBird's Results}
\description{
A result is a list of the fields of the command's JSON document, such as \code{fit$converged}. It
prints as the command does.
}
\usage{
sb_tables(result)
sb_files(result)
\method{as.data.frame}{seabird_result}(x, row.names = NULL, optional = FALSE, ..., table = NULL)
\method{coef}{seabird_result}(object, ...)
\method{confint}{seabird_result}(object, parm, level = 0.95, ...)
\method{logLik}{seabird_result}(object, ...)
\method{AIC}{seabird_compare}(object, ..., k = 2)
}
\arguments{
\item{result, x, object}{A result.}
\item{table}{The name of one of its tables. By default, the main one.}
\item{row.names}{One string here is taken for \code{table}.}
\item{optional, ...}{Not used.}
\item{parm}{The cells wanted. By default, all.}
\item{level}{It must be 0.95.}
\item{k}{The penalty for each parameter.}
}
\details{
\code{coef} and \code{confint} give the estimates of a fit or a profile, the posterior means of a
chain, or the averages of a comparison. They are on the scale of the cells, and not of a link.

\code{logLik} and \code{AIC} count the parameters that are estimable, and ignore c-hat.

A chain can be given to \code{as_draws_df}, \code{summarise_draws} and the like in the package
\pkg{posterior}.
}
\value{\code{sb_tables} gives a named list of data frames, and \code{sb_files} the paths written.}
