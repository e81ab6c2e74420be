# Runs one command of SeaBird, and turns what it says into a result, warnings or an error.

NOT_CONVERGED <- 3

run_command <- function(command, arguments = character(), options = list(), offered = list(),
                        models = list()) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("each option must be named, as in seed = 2")
  }
  request <- list(
    format = 1L, command = command, arguments = I(unname(arguments)),
    options = option_values(options), offered = option_values(offered)
  )
  response <- call_seabird(request)
  result <- NULL
  if (!is.null(response$document)) {
    model <- if (length(models) == 1) models[[1]]
    result <- new_result(response, absolute(options$out %||% offered$out %||% "."), model)
  }
  not_converged <- response$status == NOT_CONVERGED
  for (message in result$warnings) {
    warning(warningCondition(in_r_terms(message, models), class = "seabird_warning"))
  }
  if (!is.null(response$error)) fail(in_r_terms(response$error, models), result = result)
  if (not_converged) {
    message <- paste0("'", command, "' did not converge: do not use its numbers")
    warning(warningCondition(message, class = c("seabird_not_converged", "seabird_warning")))
  }
  result
}

seabird_command <- function() {
  command <- getOption("seabird.command") %||% Sys.getenv("SEABIRD_COMMAND", "seabird")
  if (!nzchar(Sys.which(path.expand(command[1])))) {
    fail(
      "cannot find the program '", command[1], "'. Install SeaBird, or say where it is:\n",
      '  options(seabird.command = c("PATH/TO/python", "-m", "seabird"))'
    )
  }
  c(path.expand(command[1]), command[-1])
}

call_seabird <- function(request) {
  command <- seabird_command()
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  paths <- file.path(folder, c("request.json", "response.json", "errors.txt"))
  write_json(request, paths[1])
  # Only a terminal can show the bars of progress. With no input, no command asks a question.
  errors <- if (isatty(stderr()) && .Platform$GUI %in% c("X11", "unknown", "RTerm")) "" else paths[3]
  arguments <- shQuote(c(command[-1], "call", paths[1:2]))
  status <- system2(command[1], arguments, stderr = errors, input = "")
  if (!file.exists(paths[2])) {
    said <- if (file.exists(paths[3])) readLines(paths[3], encoding = "UTF-8", warn = FALSE)
    fail(paste(c(paste("SeaBird stopped with status", status), said), collapse = "\n"))
  }
  jsonlite::read_json(paths[2], simplifyVector = TRUE, simplifyMatrix = FALSE)
}

# Each option as a list of its values.
option_values <- function(options) {
  options <- Filter(length, options)
  names(options) <- gsub(".", "_", names(options), fixed = TRUE)
  lapply(options, function(value) {
    if (inherits(value, c("seabird_result", "seabird_model"))) value <- list(value)
    if (!is.list(value)) {
      # As in assign = c("3" = "random").
      keyed <- is.character(value) && !is.null(names(value)) && all(nzchar(names(value)))
      return(I(if (keyed) paste0(names(value), "=", value) else as.vector(value)))
    }
    lapply(unname(value), function(each) {
      if (inherits(each, "seabird_result")) return(folder_of(each))
      if (inherits(each, "seabird_model")) sb_model(each)$path else I(as.vector(each))
    })
  })
}

# The temporary files behind a model mean nothing to its author.
in_r_terms <- function(message, models) {
  for (model in models) {
    for (label in names(model$data)[basename(model$data) == "frame.json"]) {
      message <- with_path_replaced(message, model$data[[label]], paste0("data$", label))
    }
    name <- model$source$file %||% paste0("<", model$name, ">")
    if (is.null(model$source$file)) {
      message <- with_path_replaced(message, file.path(model$source$folder, "<model>"), name)
    }
    message <- with_path_replaced(message, model$path, name)
  }
  message
}

with_path_replaced <- function(message, path, name) {
  for (spelling in unique(c(path, chartr("/", "\\", path)))) {
    message <- paste(strsplit(paste0(message, " "), spelling, fixed = TRUE)[[1]], collapse = name)
    message <- sub(" $", "", message)
  }
  message
}
