test_that("a fit to a data frame agrees with glm", {
  fit <- sb_fit(nests_model, data = list(nests = nests), restarts = 0, cores = 1)
  theirs <- glm(cbind(fledged, eggs - fledged) ~ 1, binomial, nests)
  expect_equal(coef(fit), c(success = 160 / 246), tolerance = 1e-6)
  expect_equal(as.numeric(logLik(fit)), as.numeric(logLik(theirs)), tolerance = 1e-8)
  expect_equal(AIC(fit), AIC(theirs), tolerance = 1e-8)
  expect_equal(c(confint(fit)), plogis(c(confint.default(theirs))), tolerance = 1e-4)
  expect_equal(as.data.frame(fit)$name, "success")
  expect_equal(as.data.frame(fit, "components")$data, "nests")
  expect_output(print(fit), "Estimates, with 95% intervals")
  expect_true(all(file.exists(sb_files(fit))))
})

test_that("a comparison gives the frame to every variant, whatever its name", {
  model <- sb_model(model_file(nests_model), list(nests = nests))
  ranking <- sb_compare(model, test = list(c("base", "Phi.dot")), restarts = 0, cores = 1)
  theirs <- glm(cbind(fledged, eggs - fledged) ~ factor(year), binomial, nests)
  expect_equal(AIC(ranking)["Phi.dot", "AIC"], AIC(theirs), tolerance = 1e-6)
  expect_equal(ranking$tests$statistic, theirs$null.deviance, tolerance = 1e-5)
  expect_setequal(as.data.frame(ranking)$name, c("base", "Phi.dot"))

  skip_if_not_installed("posterior")
  chain <- sb_sample(model, variant = "Phi.dot", cores = 1)
  draws <- posterior::as_draws_array(chain)
  expect_equal(posterior::nchains(draws), 4)
  expect_equal(posterior::variables(draws), names(coef(chain)))
  expect_equal(mean(draws[, , "success[year=2001]"]), 59 / 82, tolerance = 0.01)
})

test_that("a fit is projected and reported", {
  fit <- sb_fit(colony_model, restarts = 0, cores = 1)
  future <- sb_project(
    fit,
    years = 10, parameters = "mpd", rates = "mean 2011:2019", demographic = FALSE,
    scenarios = "@scenario safer\n  set phi = 0.95"
  )
  size <- as.data.frame(future, table = "size")
  last <- size$median[size$year == 2030]
  now <- fit$reports[["birds[year=2020]"]]$estimate
  expect_equal(last, now * (c(coef(fit)[["phi"]], 0.95) * 1.08)^10, tolerance = 1e-6)

  long_run <- sb_matrix(fit, year = 2012:2015, parameters = "mpd")
  expect_equal(long_run$growth$median, coef(fit)[["phi"]] * 1.08, tolerance = 1e-6)

  page <- file.path(tempfile(), "colony.html")
  report <- sb_report(fit, results = list(future), out = page)
  expect_true(page %in% sb_files(report))
  expect_match(paste(readLines(page, warn = FALSE), collapse = ""), "safer")
})

test_that("errors and warnings are R's own", {
  misspelt <- sub("all = phi", "all = phy", colony_model)
  expect_error(sb_fit(misspelt), "^<model>:9:9: unknown name 'phy'", class = "seabird_error")
  expect_error(sb_fit(colony_model, restart = 2), "Did you mean 'restarts'")
  wrong <- transform(nests, eggs = c("80", "many", "91", "66"))
  expect_error(sb_fit(nests_model, data = list(nests = wrong)), "data$nests:2", fixed = TRUE)
  expect_error(sb_fit(nests_model, data = nests), "must be a list named")
  suppressWarnings(expect_warning(
    fit <- sb_fit(colony_model, max_iterations = 1, restarts = 0, cores = 1),
    class = "seabird_not_converged"
  ))
  expect_false(fit$converged)

  before <- options(seabird.command = "no-such-seabird")
  on.exit(options(before))
  expect_error(sb_fit(colony_model), "cannot find the program")
})

test_that("text keeps its leading zeros, and paths start from the folder", {
  folder <- dirname(model_file("@parameter phi p", "rates.sbm"))
  text <- c(
    "@model", "years 2001:2003", "@include rates.sbm", "@parameter p", "fixed 1",
    "@survival", "all = phi", "@mark_recapture bands", "code 1 = all", "detection all = p"
  )
  birds <- data.frame(id = c("007", "7", "t\u012bt\u012b"), history = factor(c("110", "011", "111")))
  fit <- sb_fit(sb_model(text, list(bands = birds), folder), restarts = 0, cores = 1)
  expect_equal(coef(fit), c(phi = 4 / 5), tolerance = 1e-6)
})

test_that("removals need no model", {
  found <- sb_pbr(lambda_max = 1.08, population = 10000, cv = 0, recovery = 0.5)
  expect_equal(as.data.frame(found)$pbr, 0.04 * 10000 * 0.5)
})

test_that("results stand for their own variants in a comparison", {
  text <- c(nests_model, "@variant trend\n@parameter success\n  formula (year - 2002)")
  fits <- lapply(c("base", "trend"), function(variant) {
    sb_fit(text, data = list(nests = nests), variant = variant, restarts = 0, cores = 1)
  })
  expect_setequal(sb_compare(fits, restarts = 0, cores = 1)$models$name, c("base", "trend"))
  other <- sb_fit(colony_model, restarts = 0, cores = 1)
  expect_error(sb_compare(list(fits[[1]], other)), "one model", class = "seabird_error")
})

test_that("a fit from an earlier session still works without its temporary files", {
  fit <- sb_fit(nests_model, data = list(nests = nests), restarts = 0, cores = 1)
  model <- attr(fit, "model")
  unlink(c(attr(fit, "folder"), model$path, model$data), recursive = TRUE)
  expect_equal(coef(sb_profile(fit, "success", cores = 1)), coef(fit), tolerance = 1e-5)
  expect_error(sb_report(model, results = fit), "are gone", class = "seabird_error")
})
