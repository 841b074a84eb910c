"""The exact conditional likelihood of a matched set that has several cases.

Given that d of the set's members are cases, the chance that they are the observed ones is the product of their risks,
divided by the sum of such products over all subsets of d members. That sum has a recursion over the members (Gail,
Lubin and Rubinstein, 1981).
"""


cdef double log_sum_over_subsets(
    double* risk, Py_ssize_t n_members, Py_ssize_t n_cases, double* work
) noexcept nogil:
    """Return the log of the sum over subsets, and overwrite each member's `risk` with its chance of being a case.

    That chance is also the derivative of the result in the member's log risk. `work` must have room for
    (n_members + 2) * (n_cases + 1) numbers. The result is NaN if the risks differ too much for floating point.
    """
    cdef Py_ssize_t member, size, width = n_cases + 1
    cdef double scale = 0, total, with_member
    # among_first[m * width + k] is the sum over the subsets of k among the first m members. `among_later` has those
    # sums for the members after the present one.
    cdef double* among_first = work
    cdef double* among_later = work + (n_members + 1) * width
    # With risks that add up to n_cases, no sum exceeds exp(n_cases).
    for member in range(n_members):
        scale += risk[member] / n_cases
    for size in range(width):
        among_first[size] = among_later[size] = size == 0
    for member in range(n_members):
        risk[member] /= scale
        memcpy(among_first + (member + 1) * width, among_first + member * width, width * sizeof(double))
        add_multiple(risk[member], among_first + member * width, among_first + (member + 1) * width + 1, n_cases)
    total = among_first[n_members * width + n_cases]
    for member in range(n_members - 1, -1, -1):
        with_member = 0
        for size in range(n_cases):
            with_member += among_first[member * width + size] * among_later[n_cases - 1 - size]
        for size in range(n_cases, 0, -1):
            among_later[size] += risk[member] * among_later[size - 1]
        risk[member] *= with_member / total
    return log(total) + n_cases * log(scale) if total > 0 else NAN
