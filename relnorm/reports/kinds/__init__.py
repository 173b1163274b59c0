"""What is special to each kind of problem in its reports. Each has a module here, which `registry` finds."""
