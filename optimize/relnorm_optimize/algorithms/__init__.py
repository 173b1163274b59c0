"""Ways to solve the models of `relnorm_formulations`. None of them knows a job."""
