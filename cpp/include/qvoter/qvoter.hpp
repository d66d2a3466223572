#pragma once

#include "qvoter/feedback.hpp"
#include "qvoter/generators.hpp"
#include "qvoter/graph.hpp"
#include "qvoter/monitor.hpp"
#include "qvoter/rule.hpp"
#include "qvoter/simulation.hpp"
#include "qvoter/splitting.hpp"
