cmake_minimum_required(VERSION 3.18)
project(potsherd LANGUAGES CXX)

option(POTSHERD_SANITIZE "Build the kernel under AddressSanitizer and UBSan" OFF)
option(POTSHERD_STRICT "Make the compiler's warnings errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF) # there are none, and the scan needs a program that clang often comes without
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
target_include_directories(_kernel PRIVATE native)
target_link_libraries(_kernel PRIVATE Threads::Threads)
# These take most of the time to compile a small source, so they are read only once.
target_precompile_headers(_kernel PRIVATE <algorithm> <array> <bit> <memory> <optional> <span> <stdexcept> <vector>)
# A fused multiply-add rounds once where the source rounds twice, so ARM would give other bits than x86.
# MSVC does not fuse unless it is asked to, from Visual Studio 2022 on.
if(NOT MSVC)
  target_compile_options(_kernel PRIVATE -ffp-contract=off)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  target_compile_options(_kernel PRIVATE /clang:-ffp-contract=off)
endif()
if(POTSHERD_STRICT)
  target_compile_options(_kernel PRIVATE -Wall -Wextra -Werror)
endif()
if(POTSHERD_SANITIZE)
  target_compile_options(_kernel PRIVATE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_kernel PRIVATE -fsanitize=address,undefined)
endif()
install(TARGETS _kernel LIBRARY DESTINATION potsherd/engine)
