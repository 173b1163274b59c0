"""From a file of any format to grids of cells, with what their formatting says about them."""
