cmake_minimum_required(VERSION 3.18...4.0)
project(subecho LANGUAGES CXX)

option(SUBECHO_MODULE "Build the Python module" ON)
option(SUBECHO_CHECKS "Build the program that checks the kernels without Python" OFF)
option(SUBECHO_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SUBECHO_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(CheckCXXCompilerFlag)
find_package(OpenMP COMPONENTS CXX)

add_library(kernels OBJECT
  cpp/numerics/bessel.cpp
  cpp/numerics/dense.cpp
  cpp/numerics/dispatch.cpp
  cpp/numerics/mixing.cpp
  cpp/numerics/parallel.cpp
  cpp/numerics/radial_table.cpp
  cpp/numerics/transform.cpp
  cpp/green/contour.cpp
  cpp/green/fan.cpp
  cpp/green/layers.cpp
  cpp/green/pairs.cpp
  cpp/green/patches.cpp
  cpp/green/plane_waves.cpp
  cpp/green/thinning.cpp
  cpp/green/tiles.cpp
  cpp/nystrom/assembly.cpp
  cpp/nystrom/products.cpp
  cpp/nystrom/series.cpp
  cpp/nystrom/singular.cpp
  cpp/nystrom/winding.cpp
  cpp/shapes/bends.cpp
  cpp/imaging/cube.cpp
  cpp/imaging/evaluation.cpp
  cpp/imaging/first_guess.cpp
  cpp/imaging/migration.cpp
  cpp/imaging/retrieval.cpp)
target_include_directories(kernels PUBLIC cpp)

if(MSVC)
  # Without /fp:fast the compiler keeps NaN and the order of sums.
  target_compile_options(kernels PUBLIC /W3 /utf-8 /fp:precise $<$<BOOL:${SUBECHO_WERROR}>:/WX>)
elseif(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  # These let the compiler vectorise and fuse. Unlike -ffast-math they keep NaN and the order of sums.
  target_compile_options(kernels PUBLIC
    -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast
    -Wall -Wextra -Wno-psabi $<$<BOOL:${SUBECHO_WERROR}>:-Werror>)
endif()

if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # On Windows, GCC puts wide vectors on a stack that it has aligned only for narrow ones.
  check_cxx_compiler_flag(-Wa,-muse-unaligned-vector-move HAS_UNALIGNED_MOVES)
  if(HAS_UNALIGNED_MOVES)
    target_compile_options(kernels PUBLIC -Wa,-muse-unaligned-vector-move)
  else()
    target_compile_definitions(kernels PUBLIC SUBECHO_STANDARD_CXX)
  endif()
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(kernels PUBLIC OpenMP::OpenMP_CXX)
endif()
if(SUBECHO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(kernels PUBLIC ${sanitizers} -fno-omit-frame-pointer)
  target_link_options(kernels PUBLIC ${sanitizers})
endif()

if(SUBECHO_MODULE)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/curves.cpp
    cpp/bindings/green.cpp
    cpp/bindings/imaging.cpp
    cpp/bindings/module.cpp
    cpp/bindings/numerics.cpp
    cpp/bindings/nystrom.cpp
    cpp/bindings/shapes.cpp)
  target_link_libraries(_core PRIVATE kernels $<$<BOOL:${MSVC}>:pybind11::windows_extras>)
  install(TARGETS _core LIBRARY DESTINATION subecho)
endif()

if(MINGW)
  # Python looks for a module's libraries beside it, and not along PATH.
  get_filename_component(compiler_folder "${CMAKE_CXX_COMPILER}" DIRECTORY)
  foreach(name libgcc_s_seh-1 libgomp-1 libstdc++-6 libwinpthread-1)
    find_file(${name}_file ${name}.dll NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH
      PATHS "${compiler_folder}" ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES})
    if(${name}_file)
      install(FILES "${${name}_file}" DESTINATION subecho)
    endif()
  endforeach()
endif()

if(SUBECHO_CHECKS)
  add_executable(check_kernels
    cpp/checks/green.cpp
    cpp/checks/imaging.cpp
    cpp/checks/main.cpp
    cpp/checks/numerics.cpp
    cpp/checks/nystrom.cpp
    cpp/checks/plain_lapack.cpp)
  target_link_libraries(check_kernels PRIVATE kernels)
  install(TARGETS check_kernels RUNTIME DESTINATION subecho)
endif()
