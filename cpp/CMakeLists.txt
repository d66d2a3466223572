include(CheckCXXCompilerFlag)

function(qvoter_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE include src)
  # A fused multiply-add rounds differently, and results must not depend on the processor.
  target_compile_options(${target} PRIVATE -Wall -Wextra -ffp-contract=off)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF)
endfunction()

set(run_sources
  src/buffer.cpp
  src/monitor.cpp
  src/feedback.cpp
  src/passages.cpp
  src/random.cpp
  src/rule.cpp
  src/simulation.cpp
  src/splitting.cpp)
set(engine_sources
  src/engines/chain.cpp
  src/engines/complete.cpp
  src/engines/gillespie.cpp
  src/engines/recounting.cpp
  src/engines/node_codes.cpp
  src/engines/thinning.cpp
  src/engines/walkers.cpp)
set(graph_sources
  src/graphs/degree_sequence.cpp
  src/graphs/generators.cpp
  src/graphs/graph.cpp
  src/graphs/growth.cpp
  src/graphs/pairing.cpp
  src/graphs/rows.cpp
  src/graphs/switching.cpp)
set(lane_sources
  src/lanes/chances.cpp
  src/lanes/circuit_updater.cpp
  src/lanes/consensus.cpp
  src/lanes/compiled_rule.cpp
  src/lanes/compiled_table.cpp
  src/lanes/cuts.cpp
  src/lanes/dispatch.cpp
  src/lanes/lanes.cpp
  src/lanes/opinions.cpp
  src/lanes/planner.cpp
  src/lanes/table_updater.cpp)
add_library(qvoter STATIC ${run_sources} ${engine_sources} ${graph_sources} ${lane_sources})
add_library(qvoter::qvoter ALIAS qvoter)
qvoter_configure(qvoter)
# Each folder is compiled as one unit, since its files use the same headers and templates. So
# their private names must differ.
set_target_properties(qvoter PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(group run engine graph lane)
  set_source_files_properties(${${group}_sources} PROPERTIES UNITY_GROUP ${group})
endforeach()
target_link_libraries(qvoter PUBLIC $<$<PLATFORM_ID:Linux,FreeBSD>:-pthread>)
target_include_directories(qvoter INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)

# One more build of the lanes kernel. Arguments past the count of words are compiler flags.
function(qvoter_add_kernel name words)
  add_library(qvoter_${name} OBJECT src/lanes/kernel.cpp)
  qvoter_configure(qvoter_${name})
  # Optimising the unrolled, instrumented adders takes minutes.
  target_compile_options(qvoter_${name} PRIVATE ${ARGN} $<$<BOOL:${QVOTER_SANITIZE}>:-O0>)
  # Vectors wider than the registers are passed only within one build, so their ABI is no matter.
  target_compile_options(qvoter_${name} PRIVATE -Wno-psabi)
  target_compile_definitions(qvoter_${name} PRIVATE QVOTER_BUILD=${name}
    QVOTER_KERNEL=${name}_kernel QVOTER_WORDS=${words})
  target_sources(qvoter PRIVATE $<TARGET_OBJECTS:qvoter_${name}>)
  target_compile_definitions(qvoter PRIVATE QVOTER_HAS_${name})
endfunction()

qvoter_add_kernel(narrow 1)
qvoter_add_kernel(portable 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  qvoter_add_kernel(avx2 4 -mavx2)
  # A group is 256 lanes everywhere, so AVX-512 adds three-input logic and registers, not width.
  check_cxx_compiler_flag("-mavx512vl" QVOTER_COMPILER_HAS_AVX512)
  if(QVOTER_COMPILER_HAS_AVX512)
    # Check new code for zmm registers: a few in a loop slow all else that a Xeon does by a tenth.
    qvoter_add_kernel(avx512 4 -mavx512f -mavx512vl)
  endif()
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/qvoter)
write_basic_package_version_file(qvoterConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS qvoter EXPORT qvoter)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT qvoter NAMESPACE qvoter:: FILE qvoterConfig.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/qvoterConfigVersion.cmake DESTINATION ${package_dir})

if(QVOTER_BUILD_TESTS)
  add_subdirectory(tests)
endif()
