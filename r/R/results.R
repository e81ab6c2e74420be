# A result is the command's JSON document, as a list. Its tables and its model are attributes.

new_result <- function(response, out, model) {
  document <- response$document
  files <- document$files
  files <- as.character(if (is.null(names(files))) unlist(files) else names(files))
  # `out` may be the name of the one main file.
  folder <- if (dir.exists(out) || !length(files)) out else dirname(out)
  paths <- ifelse(startsWith(files, folder), files, file.path(folder, files))
  structure(
    document,
    class = c(paste0("seabird_", document$kind), "seabird_result"),
    text = response$text, tables = lapply(response$tables, as_table),
    folder = folder, paths = paths, model = model
  )
}

as_table <- function(columns) {
  columns <- lapply(columns, function(column) if (length(column)) column else logical())
  structure(columns, class = "data.frame", row.names = seq_len(max(0, lengths(columns))))
}

sb_files <- function(result) as.character(attr(result, "paths"))

is_kept <- function(result) dir.exists(attr(result, "folder"))

# A fit from an earlier session is made again, unless that would lose its c-hat.
is_refitted <- function(result) result$kind == "fit" && result$c_hat == 1 && !is_kept(result)

folder_of <- function(result) {
  if (!is_kept(result)) {
    fail(
      "the files of this result of '", result$kind, "' are gone. Run it again, with out = FOLDER ",
      "to keep them beyond the session"
    )
  }
  attr(result, "folder")
}

sb_tables <- function(result) attr(result, "tables")

print.seabird_result <- function(x, ...) {
  text <- attr(x, "text")
  cat(text, sep = "")
  if (is.null(text) || x$kind %in% c("report", "simulate", "new")) {
    cat(paste("Wrote", sb_files(x)), sep = "\n")
  }
  invisible(x)
}

summary.seabird_result <- function(object, ...) object

as.data.frame.seabird_result <- function(x, row.names = NULL, optional = FALSE, ..., table = NULL) {
  # So that as.data.frame(fit, "reports") does what it appears to.
  if (is.null(table) && is_string(row.names)) table <- row.names
  tables <- sb_tables(x)
  if (!length(tables)) fail("the result of '", x$kind, "' has no tables")
  table <- table %||% names(tables)[1]
  if (!is_string(table) || !table %in% names(tables)) {
    fail("this result has no such table. Its tables are: ", paste(names(tables), collapse = ", "))
  }
  tables[[table]]
}

# The table of a result's estimates, with the same columns whatever its kind.
estimates_of <- function(result) {
  table <- switch(result$kind,
    fit = "estimates", profile = "intervals", sample = "summary", compare = "averaged",
    fail("the result of '", result$kind, "' has no coefficients")
  )
  found <- sb_tables(result)[[table]]
  if (result$kind == "compare" && !NROW(found)) {
    fail("a comparison has coefficients only with average = TRUE")
  }
  found$estimate <- found[[if (result$kind == "sample") "mean" else "estimate"]]
  found
}

coef.seabird_result <- function(object, ...) {
  found <- estimates_of(object)
  stats::setNames(as.numeric(found$estimate), found$name)
}

confint.seabird_result <- function(object, parm, level = 0.95, ...) {
  if (level != 0.95) fail("SeaBird's intervals are at the level 0.95")
  found <- estimates_of(object)
  ends <- cbind("2.5 %" = as.numeric(found$lower), "97.5 %" = as.numeric(found$upper))
  rownames(ends) <- found$name
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

logLik.seabird_result <- function(object, ...) {
  if (object$kind != "fit") fail("only the result of sb_fit has one log-likelihood")
  structure(-object$negative_log_likelihood, df = object$n_estimable, class = "logLik")
}

AIC.seabird_compare <- function(object, ..., k = 2) {
  models <- object$models
  data.frame(
    df = models$n_estimable, AIC = 2 * models$negative_log_likelihood + k * models$n_estimable,
    row.names = models$name
  )
}

draws_file <- function(chain) {
  file.path(folder_of(chain), grep("[.]draws[.]csv$", chain$files, value = TRUE))
}

as_draws.seabird_sample <- function(x, ...) {
  posterior::as_draws_df(utils::read.csv(draws_file(x), check.names = FALSE, encoding = "UTF-8"))
}
