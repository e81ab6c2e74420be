# Models: a file or text, with any data frames, as one file that every command reads.

sb_model <- function(model, data = list(), folder = ".", name = NULL) {
  if (inherits(model, "seabird_result")) model <- model_of(model)
  if (inherits(model, "seabird_model")) {
    # A model that was saved in an earlier session has lost its temporary files.
    whole <- all(file.exists(c(model$path, model$data)))
    if (whole && !length(data) && is.null(name)) return(model)
    source <- model$source
    frames <- model$frames
    name <- name %||% model$name
  } else {
    source <- model_source(model, folder)
    frames <- list()
  }
  own_name <- if (is.null(source$file)) "model" else sub("[.][^.]*$", "", basename(source$file))
  name <- name %||% own_name
  if (!is_string(name) || grepl('^$|[/\\\\:*?"<>|]', name)) {
    fail("a model's name must be one word that could name a file")
  }
  labels <- labels_of(data)
  frames[labels] <- lapply(data, function(frame) if (is_string(frame)) absolute(frame) else frame)
  files <- vapply(frames, data_file, "")
  path <- source$file
  if (is.null(path) || length(files) || name != own_name) {
    path <- file.path(new_folder(), paste0(name, ".sbm"))
    labelled <- stats::setNames(as.list(files), as.character(names(files)))
    write_json(c(list(seabird_bundle = 1L), source, list(data = labelled)), path)
  }
  fields <- list(path = path, name = name, source = source, data = files, frames = frames)
  structure(fields, class = "seabird_model")
}

print.seabird_model <- function(x, ...) {
  cat("SeaBird model", x$source$file %||% x$name, "\n")
  if (length(x$data)) cat("Data from R:", paste(names(x$data), collapse = ", "), "\n")
  if (!is.null(x$source$text)) cat(x$source$text, "\n", sep = "")
  invisible(x)
}

is_model_text <- function(x) is.character(x) && any(grepl("\n|^\\s*@", x))

model_source <- function(model, folder) {
  if (is_model_text(model)) {
    return(list(text = paste(model, collapse = "\n"), folder = absolute(folder)))
  }
  if (!is_string(model)) fail("a model is the path of a file, or its text")
  list(file = absolute(model))
}

model_of <- function(result) {
  attr(result, "model") %||% fail("this result is not of one model")
}

labels_of <- function(data) {
  labels <- as.character(names(data))
  named <- length(labels) == length(data) && all(nzchar(labels)) && !anyDuplicated(labels)
  if (is.data.frame(data) || !named) {
    fail("'data' must be a list named by the labels of blocks, as in list(census = counts)")
  }
  labels
}

# JSON keeps each digit, a missing value and the leading zeros of text, whatever the locale.
data_file <- function(frame) {
  if (is_string(frame)) return(frame)
  if (is.matrix(frame) && is.null(colnames(frame))) {
    cells <- unclass(unname(frame))
  } else if (is.list(frame) || is.matrix(frame)) {
    frame <- as.data.frame(frame, check.names = FALSE, optional = TRUE)
    if (anyDuplicated(names(frame))) fail("a data frame has two columns of the same name")
    cells <- lapply(frame, plain_column)
    if (is.character(attr(frame, "row.names"))) cells <- c(list(row.names(frame)), cells)
  } else {
    fail("data must be a data frame, a matrix or the path of a file, not ", class(frame)[1])
  }
  path <- file.path(new_folder(), "frame.json")
  write_json(list(seabird_frame = 1L, cells = cells), path)
  path
}

plain_column <- function(column) {
  if (inherits(column, "POSIXt")) column <- format(column, "%Y-%m-%d %H:%M:%S")
  if (is.factor(column) || inherits(column, "Date")) column <- as.character(column)
  if (!is.atomic(column) || !is.null(dim(column))) fail("a column cannot hold a list or a matrix")
  I(as.vector(column))
}
