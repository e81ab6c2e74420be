# A function for each command. Their options are passed on by name, and SeaBird checks them.

on_model <- function(command, model, options, data, variant, out, arguments = character()) {
  offered <- list(out = new_folder())
  if (inherits(model, "seabird_result")) {
    offered$variant <- model$variant
    # In a study, `fit` names a variant.
    if (model$kind == "fit" && command != "study") offered$fit <- model
    if (model$kind == "sample") offered$chain <- model
    if (any(c("fit", "chain") %in% names(options))) offered[c("fit", "chain")] <- NULL
    if (is_refitted(model)) offered$fit <- NULL
  }
  model <- sb_model(model, data)
  options$variant <- variant
  options$out <- if (!is.null(out)) absolute(out)
  run_command(command, c(model$path, arguments), options, offered, list(model))
}

model_command <- function(command) {
  function(model, ..., data = list(), variant = NULL, out = NULL) {
    on_model(command, model, list(...), data, variant, out)
  }
}

sb_check <- model_command("check")
sb_fit <- model_command("fit")
sb_gof <- model_command("gof")
sb_retro <- model_command("retro")
sb_sample <- model_command("sample")
sb_simulate <- model_command("simulate")
sb_study <- model_command("study")
sb_matrix <- model_command("matrix")

sb_compare <- function(model, ..., data = list(), variant = NULL, out = NULL) {
  alone <- is_model_text(model) || inherits(model, c("seabird_model", "seabird_result"))
  given <- if (alone) list(model) else as.list(model)
  if (length(given) > 1 && all(vapply(given, inherits, NA, "seabird_result"))) {
    # Each result stands for one variant, and not for every variant of its model.
    variant <- variant %||% variants_of(given)
    given <- given[1]
  }
  models <- lapply(seq_along(given), function(index) {
    name <- names(given)[index]
    sb_model(given[[index]], data, name = if (isTRUE(nzchar(name))) name)
  })
  options <- c(list(...), list(variant = variant, out = absolute(out %||% new_folder())))
  run_command("compare", vapply(models, `[[`, "", "path"), options, models = models)
}

variants_of <- function(results) {
  models <- lapply(results, function(each) unclass(model_of(each))[c("source", "frames")])
  if (length(unique(models)) > 1) {
    fail("results can be compared only if they are of one model and its data. Give the models")
  }
  unique(unname(vapply(results, function(each) each$variant, "")))
}

sb_profile <- function(model, names = character(), ..., data = list(), variant = NULL, out = NULL) {
  on_model("profile", model, list(...), data, variant, out, arguments = names)
}

sb_project <- function(model, ..., scenarios = NULL, data = list(), variant = NULL, out = NULL) {
  if (is_model_text(scenarios)) {
    text <- scenarios
    scenarios <- file.path(new_folder(), "scenarios.sbm")
    writeLines(enc2utf8(text), scenarios, useBytes = TRUE)
  }
  on_model("project", model, list(..., scenarios = scenarios), data, variant, out)
}

sb_report <- function(model, ..., results = list(), data = list(), variant = NULL, out = NULL) {
  results <- if (inherits(results, "seabird_result")) list(results) else as.list(results)
  if (inherits(model, "seabird_result") && !is_refitted(model)) results <- c(list(model), results)
  on_model("report", model, list(..., results = results), data, variant, out)
}

sb_app <- function(model, ..., data = list(), variant = NULL) {
  options <- list(...)
  if (inherits(model, "seabird_result")) options$results <- options$results %||% model
  invisible(on_model("app", model, options, data, variant, NULL))
}

sb_pbr <- function(..., table = NULL, posterior = NULL, out = NULL) {
  if (inherits(posterior, "seabird_sample")) posterior <- draws_file(posterior)
  files <- lapply(list(table = table, posterior = posterior), csv_file)
  run_command("pbr", options = c(list(...), files, list(out = absolute(out %||% new_folder()))))
}

sb_convert <- function(files, ..., out = ".") {
  if (inherits(files, c("seabird_model", "seabird_result")) || is_model_text(files)) {
    files <- sb_model(files)$path
  }
  run_command("convert", absolute(files), list(..., out = absolute(out)))
}

sb_new <- function(files, ..., out = ".") {
  if (is.data.frame(files)) files <- list(files)
  paths <- vapply(seq_along(files), function(index) {
    name <- names(files)[index] %||% ""
    name <- paste0(if (nzchar(name)) name else paste0("data_", index), ".csv")
    if (!is.data.frame(files[[index]])) return(files[[index]])
    # The model reads its data where they are, so they go beside it.
    if (file.exists(file.path(out, name))) stop(name, " is already in ", out, call. = FALSE)
    dir.create(out, showWarnings = FALSE, recursive = TRUE)
    csv_file(files[[index]], file.path(out, name))
  }, "")
  run_command("new", absolute(paths), list(..., out = absolute(out)))
}

sb_example <- function(name = NULL, out = name) {
  if (is.null(name)) return(unlist(run_command("example")$examples))
  run_command("example", name, list(out = absolute(out)))
}

csv_file <- function(frame, path = file.path(new_folder(), "table.csv")) {
  if (!is.data.frame(frame)) return(frame)
  utils::write.csv(frame, path, row.names = FALSE, fileEncoding = "UTF-8")
  path
}
