# Invented counts.
nests <- data.frame(year = 2001:2004, eggs = c(80, 75, 91, 66), fledged = c(58, 52, 50, NA))
nests_model <- "
@model
  years 2001:2004
@parameter success
@observation nests
  fledged ~ binomial(eggs, success)

@variant Phi.dot
@parameter success
  by year
"

colony_model <- "
@model
  years 2011:2020
@parameter phi
@parameter founders
  type positive
  start 500
@survival
  all = phi
@recruitment
  all = 0.08 * count(all)
@population
  all = founders
@observation census
  birds ~ lognormal(count(all), cv = 0.05)
  data
    year  birds
    2011  520
    2014  470
    2017  455
    2019  420
    2020  400
@report
  birds = count(all)
"

model_file <- function(text, name = "a model & more.sbm") {
  folder <- tempfile()
  dir.create(folder)
  writeLines(text, file.path(folder, name))
  file.path(folder, name)
}
