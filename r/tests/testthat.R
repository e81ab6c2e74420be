library(testthat)
library(seabird)

test_check("seabird")
