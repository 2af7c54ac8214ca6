test_that("a report's path is checked before any work", {
  expect_error(tsbr_validate(TRUE), "one file")
  expect_error(tsbr_validate(file.path(tempfile(), "page.html")), "folder does not exist")
})

needs_python()

test_that("this installation passes, with R's fits made in this session", {
  page <- tempfile(fileext = ".html")
  result <- expect_silent(tsbr_validate(page))
  checks <- as.data.frame(result)
  expect_equal(checks$name[!checks$ok], character())
  expect_equal(c(result$passed, result$failed, result$skipped), c(nrow(checks), 0, 0))
  expect_equal(
    checks$observed[checks$name == "Cox's model, with live R: gbsg log HR"],
    coef(coxph(Surv(rfstime, status) ~ hormon, gbsg))[[1]]
  )
  expect_output(print(result), "Validation passed: ")
  expect_match(readLines(page), "Validation passed: ", all = FALSE)
})
