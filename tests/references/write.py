"""Writes the .npz files of this folder: inputs, and what PyTorch makes of them.

The tests compare with these files, so they need no PyTorch. None of gaitjax's code is used here.

    pip install -e '.[benchmark]'
    python -m tests.references.write
"""

import huggingface_hub
import numpy as np
import safetensors.torch
import torch
from torch import nn

from tests.references import pytorch_backbones, stored

RESNET18 = "timm/resnet18.a1_in1k"
RESNET18_REVISION = "491b427b45c94c7fb0e78b5474cc919aff584bbf"


def _save(name, **tensors):
  arrays = {key: torch.as_tensor(value).detach().numpy() for key, value in tensors.items()}
  np.savez_compressed(stored.FOLDER / f"{name}.npz", pytorch_version=torch.__version__, **arrays)


def _save_layer(name, forward, x, **parameters):
  """A layer's output, and the gradients (`d_...`) that a random one on its output gives."""
  for parameter in parameters.values():
    parameter.data += 0.2 * torch.randn_like(parameter)  # A mistake would not show at 0 or 1.
  output = forward(x.requires_grad_())
  d_output = torch.randn_like(output)
  output.backward(d_output)
  gradients = {f"d_{key}": parameter.grad for key, parameter in parameters.items()}
  _save(name, x=x, d_x=x.grad, output=output, d_output=d_output, **parameters, **gradients)


def lstm():
  layer = nn.LSTM(3, 5)
  nn.init.zeros_(layer.bias_hh_l0)
  _save_layer(
    "lstm",
    lambda x: layer(x)[0],
    torch.randn(12, 4, 3),
    weight_ih=layer.weight_ih_l0,
    weight_hh=layer.weight_hh_l0,
    bias=layer.bias_ih_l0,
  )


def separable_block():
  depthwise = nn.Conv1d(4, 4, 5, groups=4, bias=False)
  pointwise = nn.Conv1d(4, 6, 1)
  norm = nn.BatchNorm1d(6, eps=1e-3)
  _save_layer(
    "separable_block",
    nn.Sequential(depthwise, pointwise, norm, nn.ELU(), nn.MaxPool1d(2)),
    torch.randn(3, 4, 21),
    depthwise=depthwise.weight,
    pointwise=pointwise.weight,
    pointwise_bias=pointwise.bias,
    norm_weight=norm.weight,
    norm_bias=norm.bias,
  )


def layer_norm():
  force_n = 700 * torch.rand(20, 18)
  _save("layer_norm", force_n=force_n, output=nn.functional.layer_norm(force_n, (18,), eps=1e-6))


def adam():
  """One epoch of a small network, with L2, clipped gradients and smoothed labels."""
  conv = nn.Conv1d(2, 4, 3)
  dense = nn.Linear(24, 3)
  network = nn.Sequential(conv, nn.SELU(), nn.Flatten(), dense)
  weights = {
    "conv": conv.weight,
    "conv_bias": conv.bias,
    "dense": dense.weight,
    "dense_bias": dense.bias,
  }
  first = {f"first_{name}": weight.detach().clone() for name, weight in weights.items()}
  signal = torch.randn(97, 2)
  windows = signal.unfold(0, 8, 1)
  labels = torch.randint(3, (len(windows),))
  optimizer = torch.optim.Adam(network.parameters(), lr=0.002, betas=(0.9, 0.99))
  for batch, batch_labels in zip(windows.split(12), labels.split(12), strict=True):
    loss = nn.functional.cross_entropy(network(batch), batch_labels, label_smoothing=0.1)
    penalty = 0.01 * (conv.weight.square().sum() + dense.weight.square().sum())
    optimizer.zero_grad()
    (loss + penalty).backward()
    nn.utils.clip_grad_value_(network.parameters(), 0.05)
    optimizer.step()
  last = {f"last_{name}": weight for name, weight in weights.items()}
  _save("adam", signal=signal, labels=labels, **first, **last)


def _save_steps(name, optimizer_type, weight_decay, **settings):
  """Five steps of two vectors, of which only the first decays."""
  first = torch.randn(2, 3)
  gradients = torch.randn(5, 2, 3)
  decayed, spared = (vector.clone() for vector in first)
  groups = [
    {"params": [decayed], "weight_decay": weight_decay},
    {"params": [spared], "weight_decay": 0},
  ]
  optimizer = optimizer_type(groups, **settings)
  for gradient in gradients:
    decayed.grad = gradient[0].clone()
    spared.grad = gradient[1].clone()
    optimizer.step()
  _save(name, first=first, gradients=gradients, last=torch.stack([decayed, spared]))


def rmsprop():
  _save_steps("rmsprop", torch.optim.RMSprop, weight_decay=0.2, lr=1, alpha=0.9, eps=1e-7)


def adamw():
  _save_steps("adamw", torch.optim.AdamW, weight_decay=0.5, lr=0.1)


def _save_activations(name, network, modules, size):
  activations = {}
  hooks = []
  for layer, module in modules.items():

    def keep(_module, _inputs, output, layer=layer):
      activations[layer] = stored.sampled(output.numpy())

    hooks.append(network.get_submodule(module).register_forward_hook(keep))
  colours = (stored.picture(size) - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
  with torch.no_grad():
    network.eval()(torch.tensor(colours).float().permute(0, 3, 1, 2))
  for hook in hooks:
    hook.remove()
  _save(f"{name}_{size}", **activations)


def _backbone_on_seeded_weights(name, sizes):
  network, modules = getattr(pytorch_backbones, name)()
  shapes = {key: tuple(weight.shape) for key, weight in network.state_dict().items()}
  _save(f"{name}_shapes", **shapes)
  weights = stored.seeded_weights(shapes)
  network.load_state_dict({key: torch.from_numpy(weight) for key, weight in weights.items()})
  for size in sizes:
    _save_activations(name, network, modules, size)


def alexnet():
  _backbone_on_seeded_weights("alexnet", sizes=(224, 150))


def vgg16():
  _backbone_on_seeded_weights("vgg16", sizes=(224,))


def resnet18():
  network, modules = pytorch_backbones.resnet18()
  path = huggingface_hub.hf_hub_download(RESNET18, "model.safetensors", revision=RESNET18_REVISION)
  loaded = network.load_state_dict(safetensors.torch.load_file(path), strict=False)
  assert not loaded.missing_keys
  for size in (224, 64):
    _save_activations("resnet18", network, modules, size)


if __name__ == "__main__":
  for write in (lstm, separable_block, layer_norm, adam, rmsprop, adamw, alexnet, vgg16, resnet18):
    torch.manual_seed(0)
    write()
