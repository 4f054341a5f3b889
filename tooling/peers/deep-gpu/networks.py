"""LSTM-AD and SPRT-TANDEM in plain PyTorch, written from their descriptions, under our parameters' names."""

import torch
from torch import nn
from torch.nn import functional as F


class Forecaster(nn.Module):
    def __init__(self, width, hidden, layers, ahead, dropout=0.0):
        super().__init__()
        self.lstm = nn.LSTM(width, hidden, layers, batch_first=True, dropout=dropout)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(hidden, ahead * width)

    def forward(self, windows, ends=slice(-1, None)):
        return self.head(self.dropout(self.lstm(windows)[0][:, ends]))


def b2bsqrt(alpha):
    """sign(x) * (sqrt(alpha + |x|) - sqrt(alpha)), in a form that has its true slope at 0."""
    return lambda x: x / (torch.sqrt(alpha + x.abs()) + alpha**0.5)


class Cell(nn.Module):
    def __init__(self, width, units, squash):
        super().__init__()
        self.weight_ih = nn.Parameter(nn.init.xavier_uniform_(torch.empty(4 * units, width)))
        self.weight_hh = nn.Parameter(nn.init.xavier_uniform_(torch.empty(4 * units, units)))
        self.bias = nn.Parameter(torch.zeros(4 * units))
        self.squash = squash

    def forward(self, windows):
        outputs = []
        for sums in F.linear(windows, self.weight_ih, self.bias).unbind(1):
            if outputs:
                sums = torch.addmm(sums, outputs[-1], self.weight_hh.T)
            i, f, g, o = sums.chunk(4, 1)
            cells = i.sigmoid() * self.squash(g) + (f.sigmoid() * cells if outputs else 0)
            outputs.append(o.sigmoid() * self.squash(cells))
        return torch.stack(outputs, 1)


class Tandem(nn.Module):
    def __init__(self, width, classes, options):
        super().__init__()
        self.options = options
        units, self.order = options["widthLstm"], options["orderSprt"]
        self.position = nn.Parameter(torch.randn(self.order + 1, width))
        if options["modelBackbone"] == "LSTM":
            self.lstm = Cell(width, units, b2bsqrt(options["alpha"]) if options["activationOutput"] == "B2Bsqrt" else torch.tanh)
        else:
            block = nn.TransformerEncoderLayer(width, options["numHeads"], options["ffDim"], options["dropout"], batch_first=True)
            self.encoder = nn.TransformerEncoder(block, options["numBlocks"], enable_nested_tensor=False)
            self.pooled = nn.Linear(width, units)
        self.norm = nn.LayerNorm(units) if options["isNormalize"] else nn.Identity()
        self.head = nn.Linear(units, classes)
        if options["isAdaptiveLoss"]:
            self.adaptive = nn.ParameterDict({name: nn.Parameter(torch.ones(1)) for name in ("multiplet", "llr")})

    def logits(self, sequences):
        """Sequence by window by prefix by class."""
        length = self.order + 1
        windows = (sequences.unfold(1, length, 1).transpose(2, 3) + self.position).flatten(0, 1)
        if hasattr(self, "lstm"):
            summary = self.lstm(windows)
        else:
            pooled = torch.stack([self.encoder(windows[:, : end + 1]).sum(1) / length for end in range(length)], 1)
            summary = self.pooled(F.dropout(pooled, self.options["dropout"], self.training))
        return self.head(self.norm(summary).relu()).unflatten(0, (len(sequences), -1))

    def evidence(self, logits):
        whole = logits[:, :, -1]
        if not self.options["isOblivious"]:
            shorter = logits[:, 1:, -2] if self.order else 0
            whole = torch.cat([whole[:, :1], whole[:, 1:] - shorter], 1).cumsum(1)
        return torch.cat([logits[:, 0, :-1], whole], 1)

    def losses(self, sequences, labels, log_priors):
        logits = self.logits(sequences)
        evidence = self.evidence(logits)

        def cross_entropy(values):
            values = (values + log_priors).flatten(1, -2)
            return F.cross_entropy(values.transpose(1, 2), labels[:, None].expand(values.shape[:2]))

        if self.options["lllrVersion"] == "LSEL":
            on_ratios = cross_entropy(evidence)
        else:
            classes = evidence.shape[-1]
            ratios = evidence[..., :, None] - evidence[..., None, :]
            wanted = F.one_hot(labels, classes)[:, None, :, None]
            on_ratios = (wanted - ratios.sigmoid()).abs().mean() * classes / (2 * (classes - 1))
        return self.options["paramMultipletLoss"] * cross_entropy(logits), self.options["paramLlrLoss"] * on_ratios

    def total(self, losses):
        if not self.options["isAdaptiveLoss"]:
            return sum(losses)
        weights = [self.adaptive[name] ** 2 + torch.finfo().eps for name in ("multiplet", "llr")]
        return sum(loss / (2 * weight) + weight.log() for loss, weight in zip(losses, weights))
