\name{sb_fit}
\alias{seabird}
\alias{sb_check}
\alias{sb_fit}
\alias{sb_compare}
\alias{sb_profile}
\alias{sb_gof}
\alias{sb_retro}
\alias{sb_sample}
\alias{sb_simulate}
\alias{sb_study}
\alias{sb_project}
\alias{sb_matrix}
\alias{sb_report}
\alias{sb_app}
\title{Run SeaBird's Commands on a Model}
\description{
Each function runs the command of its name, as SeaBird's manual describes it.
}
\usage{
sb_check(model, ..., data = list(), variant = NULL, out = NULL)
sb_fit(model, ..., data = list(), variant = NULL, out = NULL)
sb_compare(model, ..., data = list(), variant = NULL, out = NULL)
sb_profile(model, names = character(), ..., data = list(), variant = NULL, out = NULL)
sb_gof(model, ..., data = list(), variant = NULL, out = NULL)
sb_retro(model, ..., data = list(), variant = NULL, out = NULL)
sb_sample(model, ..., data = list(), variant = NULL, out = NULL)
sb_simulate(model, ..., data = list(), variant = NULL, out = NULL)
sb_study(model, ..., data = list(), variant = NULL, out = NULL)
sb_project(model, ..., scenarios = NULL, data = list(), variant = NULL, out = NULL)
sb_matrix(model, ..., data = list(), variant = NULL, out = NULL)
sb_report(model, ..., results = list(), data = list(), variant = NULL, out = NULL)
sb_app(model, ..., data = list(), variant = NULL)
}
\arguments{
\item{model}{Anything that \code{\link{sb_model}} takes. A result brings its variant, and a fit or a
chain brings its estimates to any command that has \code{--fit} or \code{--chain}.
\code{sb_compare} also takes a list of models, which may be named, or of results of one model,
whose variants it compares.}
\item{...}{The command's options, with \code{_} for \code{-}, as in \code{c_hat = 1.4}. A switch is
\code{TRUE} or \code{FALSE}. An option that may be repeated takes a vector or a list, as in
\code{test = list(c("base", "trend"))}. Years may be a range, as in \code{year = 2005:2013}.}
\item{data}{Data frames, named by the labels of their blocks.}
\item{variant}{The name of a variant or, for \code{sb_compare}, of several.}
\item{out}{A folder for the result files. By default they last only as long as the session.}
\item{names}{The cells, parameters or reports to profile. By default, every free cell.}
\item{scenarios}{The text of more \code{@scenario} blocks, or a file of them.}
\item{results}{A list of results, or folders of them, to put in the report.}
}
\details{
SeaBird itself must be installed. It is sought in the option \code{seabird.command}, such as
\code{c("C:/Python311/python.exe", "-m", "seabird")}; then in the environment variable
\code{SEABIRD_COMMAND}; and then on the path.

Bad input gives an error of class \code{seabird_error}. That of \code{sb_check} holds the check as its
\code{result}. Warnings have the class \code{seabird_warning}, and a run that does not converge gives
one that is also of class \code{seabird_not_converged}.
}
\value{A \link[=seabird_result]{result}. \code{sb_app} runs until it is interrupted.}
\examples{
\dontrun{
example <- sb_example("buller", tempfile())
fit <- sb_fit(grep("buller.sbm", sb_files(example), value = TRUE))
coef(fit)
sb_project(fit, years = 20)
}
}
