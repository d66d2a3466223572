#pragma once

#include <string>

#include "lanes/kernel.hpp"

namespace qvoter::lanes {

/// The named build. With no name, the one that QVOTER_ISA in the environment names, or else the
/// best one for this processor and this group.
const Kernel& choose_kernel(const std::string& instruction_set, std::size_t run_count,
                            Node node_count);

}  // namespace qvoter::lanes
