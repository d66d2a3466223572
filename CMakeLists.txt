cmake_minimum_required(VERSION 3.20)
project(qvoter VERSION 0.3.0 LANGUAGES CXX)

if(MSVC)
  message(FATAL_ERROR "qvoter needs GCC or Clang; on Windows, build it under WSL")
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(QVOTER_BUILD_TESTS "Build the C++ tests" ${is_top_level})
option(QVOTER_BUILD_PYTHON "Build the Python module" OFF)
option(QVOTER_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(QVOTER_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

enable_testing()
add_subdirectory(cpp)

if(QVOTER_BUILD_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    bindings/module.cpp bindings/control.cpp bindings/graphs.cpp bindings/rare_states.cpp
    bindings/simulation.cpp)
  target_link_libraries(_core PRIVATE qvoter)
  target_compile_options(_core PRIVATE -O1)  # No hot code here, and it compiles much faster.
  install(TARGETS _core DESTINATION qvoter COMPONENT python)
endif()
