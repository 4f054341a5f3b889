"""Writes packages/deep-gpu/fixtures/pytorch.json. Run it with the interpreter in .cache/python/torch."""

import json
from pathlib import Path

import torch
from networks import Forecaster, Tandem

torch.manual_seed(3)


def listed(tensor):
    return [float(f"{value:.7g}") for value in tensor.detach().flatten().tolist()]


def rounded(*shape):
    return (torch.randn(*shape) * 1000).round() / 1000


def trainable(model):
    return {name: value for name, value in model.named_parameters() if value.requires_grad}


def randomise(model):
    with torch.no_grad():
        for name, value in model.named_parameters():
            value.copy_(0 if "bias_hh" in name else rounded(*value.shape) / 2)
            value.requires_grad_("bias_hh" not in name)
    return {name: listed(value) for name, value in trainable(model).items()}


def gradients(model):
    return {name: listed(0 * value if value.grad is None else value.grad) for name, value in trainable(model).items()}


def forecaster():
    options = dict(contextLength=8, predictionLength=2, numLayers=2, hiddenSize=9, lr=0.01, weightDecay=0.1, maxNorm=0.5)
    model, series, starts = Forecaster(3, 9, 2, 2), rounded(30, 3), [0, 3, 4, 9, 11, 12, 13, 15, 17, 19, 20]
    case = dict(options=options, series=listed(series), starts=starts, weights=randomise(model))
    # Windows are four rows apart, so each forecasts after its sixth and its eighth row.
    windows = torch.stack([series[start : start + 8] for start in starts])
    targets = torch.stack([series[start + 6 : start + 10].reshape(2, 6) for start in starts])
    case["forecasts"] = listed(model(series.unfold(0, 8, 4).transpose(1, 2), [5, 7]).reshape(-1, 3)[2:])
    groups = [[value for name, value in trainable(model).items() if ("bias" in name) == is_bias] for is_bias in (False, True)]
    optimiser = torch.optim.AdamW([{"params": groups[0]}, {"params": groups[1], "weight_decay": 0}], 0.01, weight_decay=0.1)
    for step in range(3):
        optimiser.zero_grad()
        errors = model(windows, [5, 7]) - targets
        errors.square().mean().backward()
        if step == 0:
            case.update(losses=listed(torch.stack([errors.square().mean(), errors.abs().mean()])), gradients=gradients(model))
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.5)
        optimiser.step()
    return {**case, "afterThreeSteps": {name: listed(value) for name, value in trainable(model).items()}}


def tandem(width, **changes):
    options = dict(modelBackbone="LSTM", orderSprt=2, activationOutput="B2Bsqrt", widthLstm=5, numBlocks=2, numHeads=2, ffDim=7)
    options.update(dropout=0, isNormalize=False, isOblivious=False, lllrVersion="LSEL", paramLlrLoss=0.3, paramMultipletLoss=0.6)
    options.update({"alpha": 1, "isAdaptiveLoss": False, **changes})
    model, sequences, labels = Tandem(width, 3, options), rounded(5, 6, width), torch.tensor([0, 2, 1, 2, 2])
    weights = randomise(model)
    losses = model.losses(sequences, labels, (labels.bincount() / len(labels)).log())
    model.total(losses).backward()
    evidence = listed(model.evidence(model.logits(sequences)))
    return dict(options=options, width=width, frames=listed(sequences), labels=labels.tolist(), weights=weights,
                losses=listed(torch.stack(losses)), evidence=evidence, gradients=gradients(model))


found = {
    "forecaster": forecaster(),
    "tandem": {
        "B2Bsqrt with LSEL": tandem(4),
        "tanh with LLLR at order 0": tandem(3, activationOutput="tanh", lllrVersion="LLLR", orderSprt=0, isNormalize=True),
        "Transformer with LSEL": tandem(18, modelBackbone="Transformer", numBlocks=1, orderSprt=3),
        "oblivious Transformer with LLLR": tandem(6, modelBackbone="Transformer", lllrVersion="LLLR", isOblivious=True),
        "B2Bsqrt with another alpha and adaptive weights": tandem(3, alpha=0.3, isAdaptiveLoss=True),
    },
}
path = Path(__file__).parents[3] / "packages/deep-gpu/fixtures/pytorch.json"
path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
