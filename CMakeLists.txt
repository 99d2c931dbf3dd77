cmake_minimum_required(VERSION 3.18...4.0)
project(subecho LANGUAGES CXX)

option(SUBECHO_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SUBECHO_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
find_package(OpenMP COMPONENTS CXX)

pybind11_add_module(_core NO_EXTRAS
  cpp/numerics/bessel.cpp
  cpp/numerics/dense.cpp
  cpp/numerics/dispatch.cpp
  cpp/numerics/mixing.cpp
  cpp/numerics/parallel.cpp
  cpp/numerics/radial_table.cpp
  cpp/green/contour.cpp
  cpp/green/layers.cpp
  cpp/green/pairs.cpp
  cpp/green/plane_waves.cpp
  cpp/green/thinning.cpp
  cpp/nystrom/assembly.cpp
  cpp/nystrom/singular.cpp
  cpp/nystrom/winding.cpp
  cpp/imaging/cube.cpp
  cpp/imaging/evaluation.cpp
  cpp/imaging/first_guess.cpp
  cpp/imaging/retrieval.cpp
  cpp/bindings/green.cpp
  cpp/bindings/imaging.cpp
  cpp/bindings/module.cpp
  cpp/bindings/numerics.cpp
  cpp/bindings/nystrom.cpp)
target_include_directories(_core PRIVATE cpp)

# These let the compiler vectorise and fuse. Unlike -ffast-math they keep NaN and the order of sums.
target_compile_options(_core PRIVATE
  -Wall -Wextra -Wno-psabi -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast)

if(OpenMP_CXX_FOUND)
  target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
endif()
if(SUBECHO_WERROR)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(SUBECHO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_core PRIVATE ${sanitizers} -fno-omit-frame-pointer)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core LIBRARY DESTINATION subecho)
