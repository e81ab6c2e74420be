`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

fail <- function(..., result = NULL) {
  stop(errorCondition(paste0(...), result = result, class = "seabird_error"))
}

# Results and models outlive a change of the working directory.
absolute <- function(path) {
  path <- path.expand(path)
  relative <- !grepl("^([/\\\\]|[A-Za-z]:)", path)
  path[relative] <- file.path(getwd(), path[relative])
  sub("/[.]$", "", path)
}

new_folder <- function() {
  folder <- tempfile("seabird")
  dir.create(folder)
  normalizePath(folder, winslash = "/")
}

write_json <- function(value, path) {
  text <- jsonlite::toJSON(value, auto_unbox = TRUE, digits = I(17), na = "null", null = "null")
  writeLines(enc2utf8(as.character(text)), path, useBytes = TRUE)
}
