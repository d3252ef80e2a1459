"""Tuning tasks on scikit-learn's own data sets: Optuna objectives that return a loss.

Between them they have log, integer, categorical and conditional parameters, and plateaus. Data
sets are cut small so that thousands of studies are affordable.
"""

import time
import warnings
from functools import cache

import numpy as np
import sklearn
from sklearn import datasets, ensemble, linear_model, neighbors, svm, tree
from sklearn.decomposition import PCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import KFold
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

seconds_fitting = 0.0  # so that a sampler's own time can be told from the models'


@cache
def folds(name, size):
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    keep = np.random.default_rng(0).permutation(len(y))[:size]
    x, y = StandardScaler().fit_transform(x[keep]), y[keep]
    if name == "diabetes":
        y = (y - y.mean()) / y.std()
    return [(x[a], y[a], x[b], y[b]) for a, b in KFold(2).split(x)]


def loss(model, name, size=500):
    """Two-fold error rate, or mean squared error capped at ten times the variance."""
    global seconds_fitting
    errors, started = [], time.process_time()
    with warnings.catch_warnings(), sklearn.config_context(skip_parameter_validation=True):
        warnings.simplefilter("ignore")
        for x, y, x_test, y_test in folds(name, size):
            guess = model.fit(x, y).predict(x_test)
            errors.append(np.mean((guess - y_test) ** 2 if name == "diabetes" else guess != y_test))
    seconds_fitting += time.process_time() - started
    return float(np.fmin(np.mean(errors), 10))


def kernel_options(trial):
    options = {"kernel": trial.suggest_categorical("kernel", ["linear", "rbf", "poly", "sigmoid"])}
    if options["kernel"] != "linear":
        options["gamma"] = trial.suggest_float("gamma", 1e-5, 10, log=True)
    if options["kernel"] in ("poly", "sigmoid"):
        options["coef0"] = trial.suggest_float("coef0", -1, 3)
    if options["kernel"] == "poly":
        options["degree"] = trial.suggest_int("degree", 2, 5)
    return options


def tree_options(trial):
    return {
        "max_depth": trial.suggest_int("max_depth", 1, 16),
        "min_samples_leaf": trial.suggest_int("min_samples_leaf", 1, 60, log=True),
        "max_features": trial.suggest_float("max_features", 0.05, 1),
        "random_state": 0,
    }


def neighbour_options(trial):
    return {
        "n_neighbors": trial.suggest_int("n_neighbors", 1, 60, log=True),
        "weights": trial.suggest_categorical("weights", ["uniform", "distance"]),
        "p": trial.suggest_int("p", 1, 2),
    }


def svc_digits(trial):
    c = trial.suggest_float("C", 1e-3, 1e3, log=True)
    return loss(svm.SVC(C=c, max_iter=2000, **kernel_options(trial)), "digits", 400)


def svr_diabetes(trial):
    model = svm.SVR(
        C=trial.suggest_float("C", 1e-3, 1e3, log=True),
        epsilon=trial.suggest_float("epsilon", 1e-3, 2, log=True),
        max_iter=3000,
        **kernel_options(trial),
    )
    return loss(model, "diabetes")


def weighted_ridge_diabetes(trial):
    weights = np.array([trial.suggest_float(f"w{i}", 1e-2, 3, log=True) for i in range(10)])
    scaler = sklearn.preprocessing.FunctionTransformer(lambda x: x * weights)
    model = KernelRidge(alpha=trial.suggest_float("alpha", 1e-3, 100, log=True), kernel="rbf")
    return loss(make_pipeline(scaler, model), "diabetes")


def tree_digits(trial):
    model = tree.DecisionTreeClassifier(
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        splitter=trial.suggest_categorical("splitter", ["best", "random"]),
        ccp_alpha=trial.suggest_float("ccp_alpha", 1e-5, 0.3, log=True),
        **tree_options(trial),
    )
    return loss(model, "digits", 800)


def sgd_options(trial):
    options = {
        "alpha": trial.suggest_float("alpha", 1e-7, 10, log=True),
        "penalty": trial.suggest_categorical("penalty", ["l2", "l1", "elasticnet"]),
        "learning_rate": trial.suggest_categorical("rule", ["constant", "invscaling"]),
        "eta0": trial.suggest_float("eta0", 1e-5, 0.1, log=True),
        "max_iter": trial.suggest_int("max_iter", 2, 30),
    }
    if options["penalty"] == "elasticnet":
        options["l1_ratio"] = trial.suggest_float("l1_ratio", 0, 1)
    if options["learning_rate"] == "invscaling":
        options["power_t"] = trial.suggest_float("power_t", 0.05, 1)
    return {**options, "tol": None, "random_state": 0}


def sgd_cancer(trial):
    kind = trial.suggest_categorical("loss", ["hinge", "log_loss", "modified_huber", "perceptron"])
    return loss(linear_model.SGDClassifier(kind, **sgd_options(trial)), "breast_cancer", 569)


def sgd_diabetes(trial):
    kind = trial.suggest_categorical("loss", ["huber", "epsilon_insensitive"])
    epsilon = trial.suggest_float("epsilon", 1e-3, 3, log=True)
    return loss(linear_model.SGDRegressor(kind, epsilon=epsilon, **sgd_options(trial)), "diabetes")


def boosting_diabetes(trial):
    model = ensemble.GradientBoostingRegressor(
        n_estimators=trial.suggest_int("n_estimators", 3, 30, log=True),
        learning_rate=trial.suggest_float("learning_rate", 1e-2, 1, log=True),
        subsample=trial.suggest_float("subsample", 0.2, 1),
        **tree_options(trial),
    )
    return loss(model, "diabetes")


def mlp_diabetes(trial):
    layers = trial.suggest_int("layers", 1, 3)
    model = MLPRegressor(
        hidden_layer_sizes=[trial.suggest_int(f"n{i}", 2, 64, log=True) for i in range(layers)],
        activation=trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        alpha=trial.suggest_float("alpha", 1e-5, 100, log=True),
        learning_rate_init=trial.suggest_float("rate", 1e-4, 0.5, log=True),
        batch_size=221,
        max_iter=25,
        random_state=0,
    )
    return loss(model, "diabetes")


def pca_neighbours_digits(trial):
    pca = PCA(
        trial.suggest_int("components", 2, 50),
        whiten=trial.suggest_categorical("whiten", [False, True]),
        svd_solver="full",
    )
    model = neighbors.KNeighborsClassifier(algorithm="brute", **neighbour_options(trial))
    return loss(make_pipeline(pca, model), "digits")


def any_model(trial, name):
    family = trial.suggest_categorical("family", ["tree", "svm", "neighbours", "ridge"])
    if family == "tree":
        model = tree.DecisionTreeClassifier(**tree_options(trial))
    elif family == "svm":
        c = trial.suggest_float("C", 1e-3, 1e3, log=True)
        model = svm.SVC(C=c, max_iter=2000, **kernel_options(trial))
    elif family == "neighbours":
        model = neighbors.KNeighborsClassifier(algorithm="brute", **neighbour_options(trial))
    else:
        model = linear_model.RidgeClassifier(trial.suggest_float("alpha", 1e-3, 1e4, log=True))
    return loss(model, name, 400)


# name: (objective, trials)
DEVELOPMENT = {
    "svr-diabetes": (svr_diabetes, 100),
    "weighted-ridge-diabetes": (weighted_ridge_diabetes, 150),
    "tree-digits": (tree_digits, 80),
    "sgd-cancer": (sgd_cancer, 100),
    "any-model-digits": (lambda trial: any_model(trial, "digits"), 120),
    "pca-neighbours-digits": (pca_neighbours_digits, 60),
}
REPORT = {
    "svc-digits": (svc_digits, 60),
    "sgd-diabetes": (sgd_diabetes, 150),
    "boosting-diabetes": (boosting_diabetes, 80),
    "mlp-diabetes": (mlp_diabetes, 100),
    "any-model-cancer": (lambda trial: any_model(trial, "breast_cancer"), 100),
}
