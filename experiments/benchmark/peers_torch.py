"""The benchmark's networks in PyTorch, with all sensors' branches in grouped, batched layers."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from experiments.benchmark import researchers_torch
from experiments.benchmark.workload import ALL_CASES, CASES, SENSORS


class _Linears(nn.Module):
  """A linear layer for each group, on [group, row, feature]."""

  def __init__(self, groups: int, inputs: int, outputs: int) -> None:
    super().__init__()
    self.weight = nn.Parameter(torch.randn(groups, inputs, outputs) * inputs**-0.5)
    self.bias = nn.Parameter(torch.zeros(groups, 1, outputs))

  def forward(self, x: Tensor) -> Tensor:
    return torch.baddbmm(self.bias, x, self.weight)


class _Encoders(nn.Module):
  """An encoder block for each group, on [group, batch, token, width]."""

  def __init__(self, groups: int, width: int) -> None:
    super().__init__()
    self.qkv = _Linears(groups, width, 3 * width)
    self.mix = _Linears(groups, width, width)
    self.expand = _Linears(groups, width, 2 * width)
    self.reduce = _Linears(groups, 2 * width, width)
    self.scale = nn.Parameter(torch.ones(2, groups, 1, width))
    self.shift = nn.Parameter(torch.zeros(2, groups, 1, width))

  def forward(self, tokens: Tensor) -> Tensor:
    groups, _, count, width = tokens.shape
    ramp = torch.linspace(0, 1, count, device=tokens.device)[:, None]
    x = (tokens + ramp).reshape(groups, -1, width)
    heads = self.qkv(x).view(-1, count, 3, 2, width // 2).permute(2, 0, 3, 1, 4)
    attended = functional.scaled_dot_product_attention(*heads).transpose(1, 2).reshape(x.shape)
    x = functional.layer_norm(x + self.mix(attended), (width,)) * self.scale[0] + self.shift[0]
    x = functional.layer_norm(x + self.reduce(torch.selu(self.expand(x))), (width,))
    return (x * self.scale[1] + self.shift[1]).view(tokens.shape)


def _convolutions() -> nn.Module:
  """Two-dimensional only so that oneDNN's faster channels-last kernels apply."""
  blocks: list[nn.Module] = []
  for index, (inputs, outputs) in enumerate(((1, 8), (8, 16), (16, 16), (16, 16))):
    blocks.append(nn.Conv2d(SENSORS * inputs, SENSORS * outputs, (1, 3), groups=SENSORS))
    blocks += [nn.MaxPool2d((1, 2)), nn.SELU()] if index % 2 else [nn.SELU()]
  return nn.Sequential(*blocks)


def _classifier(inputs: int, dropout: float) -> nn.Module:
  first = (nn.Linear(inputs, 100), nn.SELU(), nn.Dropout(dropout))
  return nn.Sequential(*first, nn.Linear(100, 20), nn.SELU(), nn.Dropout(dropout), nn.Linear(20, 1))


def _channels_last(force: Tensor) -> Tensor:
  return force[:, None].permute(0, 3, 1, 2)


class _ConvFormer(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    self.convolutions = _convolutions()
    self.dropout = nn.Dropout(0.1)
    self.temporal = _Encoders(SENSORS, 16)
    self.spatial = _Encoders(1, 10)
    self.reduce = _Linears(SENSORS, 22, 10)
    self.classifier = _classifier(SENSORS * 10, 0.1)

  def forward(self, force: Tensor) -> Tensor:
    tokens = self.convolutions(_channels_last(force)).reshape(len(force), SENSORS, 16, -1)
    x = self.dropout(self.temporal(tokens.permute(1, 0, 3, 2)).mean(dim=3))
    x = self.spatial(torch.selu(self.reduce(x)).transpose(0, 1)[None])
    return self.classifier(x[0].flatten(1))


class _ConvNet(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    self.convolutions = _convolutions()
    self.dropout = nn.Dropout(0.5)
    self.dense = _Linears(SENSORS, 352, 100)
    self.classifier = _classifier(SENSORS * 100, 0.5)

  def forward(self, force: Tensor) -> Tensor:
    x = self.convolutions(_channels_last(force)).reshape(len(force), SENSORS, -1).transpose(0, 1)
    x = self.dropout(torch.selu(self.dense(x)))
    return self.classifier(self.dropout(x.transpose(0, 1).flatten(1)))


class _LPGNet(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    blocks: list[nn.Module] = []
    for inputs, outputs, size in ((SENSORS, 32, 7), (32, 32, 5), (32, 64, 3)):
      blocks.append(nn.Conv2d(inputs, inputs, (1, size), groups=inputs, bias=False))
      blocks += [nn.Conv2d(inputs, outputs, 1), nn.BatchNorm2d(outputs)]
      blocks += [nn.MaxPool2d((1, 2)), nn.ELU()] if size > 3 else [nn.ELU()]
    self.blocks = nn.Sequential(*blocks)
    self.head = nn.Sequential(nn.Dropout(0.25), nn.Linear(64, 1))

  def forward(self, force: Tensor) -> Tensor:
    x = functional.dropout2d(_channels_last(force), 0.2, self.training)
    if self.training:
      x = x + 0.01 * torch.randn_like(x)
    return self.head(self.blocks(x).mean(dim=(2, 3)))


class _LSTM(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    self.cells = nn.LSTM(SENSORS, 50, 4, batch_first=True, dropout=0.2)
    for name, parameter in self.cells.named_parameters():
      parameter.requires_grad = not name.startswith("bias_hh")  # The thesis's cell has one bias.
    dense = (nn.Linear(CASES["lstm"].rows * 50, 25), nn.ReLU(), nn.Linear(25, 1))
    self.head = nn.Sequential(nn.Dropout(0.2), nn.Flatten(), *dense)

  def forward(self, force: Tensor) -> Tensor:
    return self.head(self.cells(force)[0])


NETWORKS: dict[str, Callable[[], nn.Module]] = {
  "convformer": _ConvFormer,
  "convnet": _ConvNet,
  "lpgnet": _LPGNet,
  "lstm": _LSTM,
}


def trainer(name: str, compiled: bool) -> tuple[Callable[[int], int], int]:
  """Returns a function that trains on some batches, and the count of trainable parameters."""
  torch.set_flush_denormal(True)  # As XLA and TensorFlow do.
  case = ALL_CASES[name]
  model = (NETWORKS | researchers_torch.NETWORKS)[name]()
  parameters = [parameter for parameter in model.parameters() if parameter.requires_grad]
  optimizer = (torch.optim.NAdam if case.nesterov else torch.optim.Adam)(parameters, foreach=True)
  forward = torch.compile(model) if compiled else model
  windows, labels = map(torch.from_numpy, case.windows())

  def train(steps: int) -> int:
    for _ in range(steps):
      batch = torch.randint(len(windows), (case.batch,))
      optimizer.zero_grad()
      logits = forward(windows[batch])[:, -1:]
      functional.binary_cross_entropy_with_logits(logits, labels[batch]).backward()
      optimizer.step()
    return steps * case.batch

  return train, sum(parameter.numel() for parameter in parameters)
