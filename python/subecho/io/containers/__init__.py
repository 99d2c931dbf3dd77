"""The formats that hold named arrays: HDF5, MATLAB and NumPy."""
