"""Getting an answer: back-ends, presolve, certificates, searches and simulation. Internal; import `relnorm`."""
