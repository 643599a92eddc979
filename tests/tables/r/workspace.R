# Writes the two workspaces beside it: a table behind the objects that fitted models are made of.
counter <- function(start, unused, ...) {
  force(start)
  function() for (step in 1:2) start <<- start + step
}
closure <- compiler::cmpfun(counter)(1 + 1, extra = 2)
others <- list(
  closure, as.raw(1:3), 1i, sum, `if`, quote(y ~ x), expression(1), new("externalptr"),
  .BaseNamespaceEnv, asNamespace("stats"), as.environment("package:stats"), emptyenv(), sort(3:1)
)
table <- data.frame(
  day = as.POSIXct("2024-01-01", tz = "Asia/Tokyo") + 86400 * 0:3,
  a = c(1.5, 2.25, 0.5, 3),
  b = c(20L, NA, 7L, 1L),
  spelled = as.character(c(0.5, NA, 2, 1e-20)),
  sorted = sort(c(4.5, 2, 3, 8)),
  grade = factor(c("low", "top", "mid", "nil"), c("nil", "low", "mid", "top"), ordered = TRUE)
)
table[[iconv("gr\u00f6\u00dfe?", "UTF-8", "latin1")]] <- c(NA, 2, 5, 1)
save(others, table, file = "binary.RData", compress = FALSE)
save(others, table, file = "ascii.RData", ascii = TRUE, compress = "gzip")
