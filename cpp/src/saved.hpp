#pragma once

#include <optional>
#include <utility>

#include "archive.hpp"
#include "engines/chain.hpp"

namespace qvoter {

/// Gives a Resumable its `save` and `restore`, from one list of its fields.
template <class Interface>
class Saved : public Interface {
 public:
  [[nodiscard]] std::string save() final {
    Archive archive;
    transfer_checked(archive);
    return std::move(archive).bytes();
  }

  void restore(std::string_view saved) final {
    Archive archive(saved);
    transfer_checked(archive);
    require(archive.is_used_up(), "the saved state is too long");
  }

 protected:
  explicit Saved(Setup setup) : setup_(std::move(setup)) {}
  virtual void transfer(Archive& archive) = 0;

  const Setup setup_;

 private:
  void transfer_checked(Archive& archive) {
    if (!fingerprint_) fingerprint_ = setup_.fingerprint();
    archive.expect(*fingerprint_);
    transfer(archive);
  }

  std::optional<std::uint64_t> fingerprint_;
};

}  // namespace qvoter
