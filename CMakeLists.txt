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

if(QVOTER_BUILD_PYTHON)
  # Ninja would start the bindings last, though they take longest. It runs more jobs than there
  # are cores, so a limit on those of the library leaves one for the bindings from the start.
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  set_property(GLOBAL APPEND PROPERTY JOB_POOLS qvoter_library=${cores})
  set(CMAKE_JOB_POOL_COMPILE qvoter_library)
endif()

enable_testing()
add_subdirectory(cpp)

if(QVOTER_BUILD_PYTHON)
  unset(CMAKE_JOB_POOL_COMPILE)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    bindings/module.cpp bindings/control.cpp bindings/graphs.cpp bindings/rare_states.cpp
    bindings/simulation.cpp)
  # As one unit, because pybind11 itself takes most of the time that any file of them takes.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(_core PRIVATE qvoter)
  target_compile_options(_core PRIVATE -O1)  # No hot code here, and it compiles much faster.
  install(TARGETS _core DESTINATION qvoter COMPONENT python)
endif()
