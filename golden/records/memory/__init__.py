"""Memory files of FPGA and ASIC projects: `$readmemh`, `$readmemb`, Xilinx `.coe` and Quartus `.mif`."""
