// Offers the kernels to XLA, and checks every array before a kernel sees it.
//
//   forward:  (inputs) -> (outputs, tape)
//   backward: (inputs, outputs, the first output's gradient, tape) -> (the inputs' gradients)
//
// Under `vmap` all arrays have the same leading axes, and a kernel runs once for each entry.
#if defined(__linux__)
#include <sys/mman.h>
#endif

#include <map>
#include <memory>
#include <string>

#include "batch_norm.h"
#include "blocks.h"
#include "convolutions.h"
#include "dense.h"
#include "encoder.h"
#include "image.h"
#include "lstm.h"
#include "xla/ffi/api/ffi.h"

namespace gaitjax {
namespace {

namespace ffi = xla::ffi;

// A call's arguments and then its results, each taken by the shape that it must have.
class Arrays {
 public:
  Arrays(ffi::RemainingArgs arguments, ffi::RemainingRets results, size_t first_rank) {
    for (size_t i = 0; i < arguments.size(); ++i) {
      buffers_.push_back(arguments.get<ffi::AnyBuffer>(i).value());
    }
    for (size_t i = 0; i < results.size(); ++i) {
      buffers_.push_back(*results.get<ffi::AnyBuffer>(i).value());
    }
    arguments_ = arguments.size();
    require(arguments_ && buffers_[0].dimensions().size() >= first_rank, "the input lacks axes");
    const auto first = buffers_[0].dimensions();
    leading_.assign(first.begin(), first.end() - first_rank);
  }

  Index entries() const { return product_of(leading_); }

  void take(const std::vector<Shape>& shapes) {
    for (const Shape& own : shapes) {
      require(pointers_.size() < buffers_.size(), "an array is missing");
      const ffi::AnyBuffer& buffer = buffers_[pointers_.size()];
      const Shape found(buffer.dimensions().begin(), buffer.dimensions().end());
      Shape wanted = leading_;
      wanted.insert(wanted.end(), own.begin(), own.end());
      if (buffer.element_type() != ffi::F32 || found != wanted) {
        throw std::invalid_argument("array " + std::to_string(pointers_.size()) + " is " +
                                    text(found) + ", and must be float32 of " + text(wanted));
      }
      pointers_.push_back(buffer.typed_data<float>());
      sizes_.push_back(product_of(own));
    }
  }

  // Takes an array that may be left empty, and whose pointer is then null.
  void take_if(bool wanted, const Shape& shape) {
    take({wanted ? shape : Shape{0}});
    if (!wanted) pointers_.back() = nullptr;
  }

  void take_tape(Index vectors) {
    take_if(vectors > 0, {vectors * kLanes});
    require(std::uintptr_t(pointers_.back()) % alignof(Vec) == 0, "the tape is not aligned");
  }

  void end_arguments() const { require(pointers_.size() == arguments_, "wrong argument count"); }
  void end_results() const { require(pointers_.size() == buffers_.size(), "wrong result count"); }

  std::vector<float*> entry(Index index) const {
    std::vector<float*> own = pointers_;
    for (size_t i = 0; i < own.size(); ++i) own[i] += index * sizes_[i];
    return own;
  }

 private:
  static Index product_of(const Shape& shape) {
    Index size = 1;
    for (Index length : shape) size *= length;
    return size;
  }

  static std::string text(const Shape& shape) {
    std::string lengths;
    for (Index length : shape) lengths += (lengths.empty() ? "" : ", ") + std::to_string(length);
    return "[" + lengths + "]";
  }

  std::vector<ffi::AnyBuffer> buffers_;
  size_t arguments_;
  Shape leading_;
  std::vector<float*> pointers_;
  std::vector<Index> sizes_;
};

// A long tape spans more small pages than the processor can keep track of.
void ask_for_huge_pages([[maybe_unused]] const float* tape, [[maybe_unused]] Index vectors) {
#if defined(MADV_HUGEPAGE)
  constexpr std::uintptr_t kPage = 2 << 20;
  const std::uintptr_t first = (std::uintptr_t(tape) + kPage - 1) / kPage * kPage;
  const std::uintptr_t end = (std::uintptr_t(tape) + vectors * sizeof(Vec)) / kPage * kPage;
  if (first < end) madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
#endif
}

// In the order of `_Pass` in calls.py.
enum Pass : Index { kPredict, kForward, kBackward, kBackwardToParameters };

template <class Kernel>
void forward(Kernel& kernel, const Signature& signature, Arrays& arrays, bool keep_tape) {
  arrays.end_arguments();
  arrays.take(signature.outputs);
  arrays.take_tape(keep_tape ? signature.tape_vectors : 0);
  arrays.end_results();
  const std::unique_ptr<Vec[]> passing_tape(keep_tape ? nullptr : new Vec[signature.tape_vectors]);
  for (Index index = 0; index < arrays.entries(); ++index) {
    const std::vector<float*> own = arrays.entry(index);
    Vec* tape = keep_tape ? reinterpret_cast<Vec*>(own.back()) : passing_tape.get();
    if (keep_tape && !index)
      ask_for_huge_pages(own.back(), arrays.entries() * signature.tape_vectors);
    kernel.forward({own.data(), own.data() + signature.inputs.size(), tape});
  }
}

template <class Kernel>
void backward(Kernel& kernel, const Signature& signature, Arrays& arrays, bool to_input) {
  arrays.take(signature.outputs);
  arrays.take({signature.outputs[0]});
  arrays.take_tape(signature.tape_vectors);
  arrays.end_arguments();
  arrays.take_if(to_input, signature.inputs[0]);
  arrays.take({signature.inputs.begin() + 1, signature.inputs.end()});
  arrays.end_results();
  for (Index index = arrays.entries() - 1; index >= 0; --index) {
    const std::vector<float*> own = arrays.entry(index);
    float* const* outputs = own.data() + signature.inputs.size();
    float* const* rest = outputs + signature.outputs.size();
    kernel.backward({own.data(), outputs, rest[0], reinterpret_cast<Vec*>(rest[1]), rest + 2});
  }
}

// A kernel is kept for the thread's next call, since making its buffers anew would take a twentieth
// of a small network's time. One whose call fails is dropped.
template <class Kernel, class Use>
void with_kept(const Shape& numbers, Use use) {
  constexpr size_t kMostKept = 64;
  thread_local std::map<Shape, std::pair<Kernel, Signature>> kept;
  auto own = kept.extract(numbers);
  if (!own) {
    Settings settings(numbers.data(), numbers.size());
    const Kernel kernel(settings);
    require(settings.done(), "it has too many settings");
    if (kept.size() >= kMostKept) kept.clear();
    own = kept.extract(kept.try_emplace(numbers, kernel, kernel.signature()).first);
  }
  use(own.mapped().first, own.mapped().second);
  kept.insert(std::move(own));
}

// Calls `use(kernel, signature)` with the kernel of that name.
template <class Use>
void with_kernel(std::string_view name, const Shape& settings, Use use) {
  if (name == "batch_norm") return with_kept<BatchNorm>(settings, use);
  if (name == "blocks") return with_kept<Blocks>(settings, use);
  if (name == "convolutions") return with_kept<Convolutions>(settings, use);
  if (name == "dense") return with_kept<Dense>(settings, use);
  if (name == "encoder") return with_kept<Encoder>(settings, use);
  if (name == "image_convolution") return with_kept<ImageConvolution>(settings, use);
  if (name == "image_filter") return with_kept<ImageFilter>(settings, use);
  if (name == "lstm") return with_kept<Lstm>(settings, use);
  require(false, "there is no such kernel");
}

ffi::Error dispatch(ffi::RemainingArgs arguments, ffi::RemainingRets results, std::string_view name,
                    ffi::Span<const Index> settings, Index pass) {
  try {
    require(kPredict <= pass && pass <= kBackwardToParameters, "there is no such pass");
    with_kernel(name, Shape(settings.begin(), settings.end()),
                [&](auto& kernel, const Signature& signature) {
                  Arrays arrays(arguments, results, signature.inputs[0].size());
                  arrays.take(signature.inputs);
                  if (pass <= kForward) return forward(kernel, signature, arrays, pass == kForward);
                  backward(kernel, signature, arrays, pass == kBackward);
                });
    return ffi::Error::Success();
  } catch (const std::exception& error) {
    return ffi::Error::InvalidArgument("gaitjax's " + std::string(name) + ": " + error.what());
  }
}

}  // namespace

XLA_FFI_DEFINE_HANDLER_SYMBOL(gaitjax_kernels, dispatch,
                              ffi::Ffi::Bind()
                                  .RemainingArgs()
                                  .RemainingRets()
                                  .Attr<std::string_view>("kernel")
                                  .Attr<ffi::Span<const Index>>("settings")
                                  .Attr<Index>("direction"));

// Settings that a kernel refuses give 0 here; the call itself then says what is wrong.
extern "C" Index gaitjax_tape_floats(const char* name, const Index* settings, Index count) {
  Index floats = 0;
  try {
    with_kernel(name, Shape(settings, settings + count), [&](auto&, const Signature& signature) {
      floats = signature.tape_vectors * kLanes;
    });
  } catch (const std::exception&) {
  }
  return floats;
}

}  // namespace gaitjax
