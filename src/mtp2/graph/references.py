"""The works that a methods paragraph may cite, under the words that cite them."""

REFERENCES = {
    "Benjamini & Hochberg, 1995": (
        "Benjamini, Y., & Hochberg, Y. (1995). Controlling the false discovery rate: A practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society, "
        "Series B, 57, 289-300."
    ),
    "Blondel et al., 2008": (
        "Blondel, V. D., Guillaume, J.-L., Lambiotte, R., & Lefebvre, E. (2008). Fast unfolding of "
        "communities in large networks. Journal of Statistical Mechanics: Theory and Experiment, "
        "P10008."
    ),
    "Cai et al., 2023": (
        "Cai, J.-F., Cardoso, J. V. de M., Palomar, D. P., & Ying, J. (2023). Fast projected "
        "Newton-like method for precision matrix estimation under total positivity. Advances in "
        "Neural Information Processing Systems, 36."
    ),
    "Efron, 2004": (
        "Efron, B. (2004). Large-scale simultaneous hypothesis testing: The choice of a null "
        "hypothesis. Journal of the American Statistical Association, 99, 96-104."
    ),
    "Egilmez et al., 2017": (
        "Egilmez, H. E., Pavez, E., & Ortega, A. (2017). Graph learning from data under Laplacian "
        "and structural constraints. IEEE Journal of Selected Topics in Signal Processing, 11, "
        "825-841."
    ),
    "Epskamp et al., 2018": (
        "Epskamp, S., Borsboom, D., & Fried, E. I. (2018). Estimating psychological networks and "
        "their accuracy: A tutorial paper. Behavior Research Methods, 50, 195-212."
    ),
    "Foygel & Drton, 2010": (
        "Foygel, R., & Drton, M. (2010). Extended Bayesian information criteria for Gaussian "
        "graphical models. Advances in Neural Information Processing Systems, 23."
    ),
    "Genovese et al., 2006": (
        "Genovese, C. R., Roeder, K., & Wasserman, L. (2006). False discovery control with p-value "
        "weighting. Biometrika, 93, 509-524."
    ),
    "Granger, 1969": (
        "Granger, C. W. J. (1969). Investigating causal relations by econometric models and "
        "cross-spectral methods. Econometrica, 37, 424-438."
    ),
    "Haslbeck & Waldorp, 2018": (
        "Haslbeck, J. M. B., & Waldorp, L. J. (2018). How well do network models predict "
        "observations? On the importance of predictability in network models. Behavior Research "
        "Methods, 50, 853-861."
    ),
    "Lauritzen et al., 2019": (
        "Lauritzen, S., Uhler, C., & Zwiernik, P. (2019). Maximum likelihood estimation in "
        "Gaussian models under total positivity. Annals of Statistics, 47, 1835-1863."
    ),
    "Liu et al., 2009": (
        "Liu, H., Lafferty, J., & Wasserman, L. (2009). The nonparanormal: Semiparametric "
        "estimation of high dimensional undirected graphs. Journal of Machine Learning Research, "
        "10, 2295-2328."
    ),
    "Pons & Latapy, 2005": (
        "Pons, P., & Latapy, M. (2005). Computing communities in large networks using random "
        "walks. arXiv:physics/0512106."
    ),
    "Rubin, 1981": "Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics, 9, 130-134.",
    "Slawski & Hein, 2015": (
        "Slawski, M., & Hein, M. (2015). Estimation of positive definite M-matrices and structure "
        "learning for attractive Gaussian Markov random fields. Linear Algebra and its "
        "Applications, 473, 145-179."
    ),
}
