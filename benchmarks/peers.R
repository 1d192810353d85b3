# Times one R peer on a frame that the benchmark wrote. Prints a line for each draw: seconds, then the rows drawn.
# Arguments: package, file, rows, columns, draws, and 1 if the draw is stratified. The last column holds the strata.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
sizes <- as.integer(arguments[3:6])
frame <- matrix(readBin(arguments[2], "double", sizes[1] * sizes[2]), sizes[1])
strata <- as.integer(frame[, sizes[2]])
x <- frame[, -sizes[2]]
pi <- x[, 1]
rm(frame)
if (package == "sondage" && sizes[4] == 0) {
  # Its flight can stall on collinear variables, so it is spared them.
  factored <- qr(x)
  x <- x[, sort(factored$pivot[seq_len(factored$rank)])]
  rm(factored)
}
invisible(loadNamespace(package))

draw <- if (sizes[4] == 1) switch(package,
  sampling = function() which(sampling::balancedstratification(x[, -1], strata, pi, comment = FALSE, method = 2) > 0.5),
  sondage = function() sondage::balanced_wor(pi, aux = x[, -1], strata = strata)$sample,
  BalancedSampling = function() BalancedSampling::cubestratified(pi, x[, -1], strata)
) else switch(package,
  sampling = function() which(sampling::samplecube(x, pi, comment = FALSE, method = 2) > 0.5),
  sondage = function() sondage::balanced_wor(pi, aux = x[, -1])$sample,
  BalancedSampling = function() BalancedSampling::cube(pi, x)
)

for (seed in seq_len(sizes[3])) {
  set.seed(seed)
  start <- proc.time()[["elapsed"]]
  # A peer that refuses its own result at the end has still done the work: its time counts, with no rows.
  rows <- tryCatch(suppressWarnings(draw()), error = function(error) integer())
  cat(proc.time()[["elapsed"]] - start, rows, "\n")
}
