needs_python()

labels <- c("placebo", "drug")
truth <- transform(gbsg, arm = factor(hormon, 0:1, labels))
figure <- survfit(Surv(rfstime, status) ~ arm, truth)
read_off <- function(times) {
  steps <- summary(figure, times = times)
  data.frame(arm = labels[steps$strata], time = steps$time, steps[c("surv", "n.risk")])
}
curves <- setNames(read_off(0:120 * 20)[1:3], c("arm", "time", "survival"))
at_risk <- setNames(read_off(0:6 * 400)[-3], c("arm", "time", "at_risk"))
events <- c(placebo = 205, drug = 94)
rebuilt <- tsbr_reconstruct(curves, at_risk, events = events)
written <- function(rows) {
  write.csv(rows, path <- tempfile(fileext = ".csv"), row.names = FALSE)
  path
}

test_that("the rebuilt trial has the published counts, and nearly the trial's hazard ratio", {
  rows <- as.data.frame(rebuilt)
  again <- summary(survfit(Surv(time, event) ~ arm, rows), times = 0:6 * 400)
  expect_equal(again$n.risk, at_risk$at_risk)
  expect_equal(c(tapply(rows$event, rows$arm, sum)), events)
  own <- coxph(Surv(rfstime, status) ~ arm, truth)
  expect_equal(coef(coxph(Surv(time, event) ~ arm, rows)), coef(own), tolerance = 0.03)
  expect_true(record(read(Surv(time, event) ~ arm, read.csv(written(rows))))$reading$reconstructed)

  expect_output(print(rebuilt), "RECONSTRUCTED")
  pdf(NULL)
  on.exit(dev.off())
  for (kind in c("survival", "at_risk")) expect_silent(plot(rebuilt, kind, main = "A"))
  expect_gt(par("usr")[4], 440)
})

test_that("files, data frames and matrices give the same subjects", {
  by_arm <- split(curves[-1], factor(curves$arm, labels))
  printed <- xtabs(at_risk ~ arm + time, at_risk)
  as_read <- read.csv(written(cbind(time = rownames(printed), as.data.frame.matrix(printed))))
  forms <- list(
    list(written(curves), written(at_risk)), list(by_arm, printed), list(as.list(curves), as_read),
    list(vapply(by_arm, written, ""), transform(at_risk, arm = factor(arm))),
    list(lapply(by_arm, function(rows) unname(as.matrix(rows))), at_risk)
  )
  for (form in forms) {
    expect_equal(tsbr_reconstruct(form[[1]], form[[2]], events = events)$data, rebuilt$data)
  }
  expect_error(tsbr_reconstruct(unname(by_arm), at_risk), "Name each arm once")
  expect_error(tsbr_reconstruct(curves, at_risk, events = unname(events)), "Name each arm's count")
  expect_error(tsbr_reconstruct(1:3), "must be a file")
  expect_error(tsbr_reconstruct("no such file.csv"), "no such file.csv")
})

test_that("a control that the labels do not show is not made up", {
  renamed <- function(rows) transform(rows, arm = ifelse(arm == "drug", "A", "B"))
  rows <- as.data.frame(tsbr_reconstruct(renamed(curves), renamed(at_risk), events = 299))
  expect_error(read(Surv(time, event) ~ arm, rows), "which arm is the control")
  given <- tsbr_reconstruct(renamed(curves), renamed(at_risk), events = 299, control = "B")
  expect_equal(levels(given$data$arm), c("B", "A"))
})
