#include "solvers/checks/size.h"

#include "lib/vector.h"

static const double SHARE_OF_TRAVEL = 0.1;

static double own_size(const hv_run *run, int64_t i)
{
    const double x = run->current.x[i];
    return fmax(fabs(x), SHARE_OF_TRAVEL * fabs(x - run->start[i]));
}

static double *scaled_sizes(const hv_inspection *inspection)
{
    for (int64_t i = 0; i < inspection->run->n; i++)
        inspection->work[i] = own_size(inspection->run, i) / inspection->scale[i];
    return inspection->work;
}

double hv_size_of_x(const hv_inspection *inspection)
{
    return hv_norm(inspection->run->n, scaled_sizes(inspection));
}

/* Hoare's selection of the entry of rank k. It reorders v. */
static double select_entry(int64_t n, double *v, int64_t k)
{
    for (int64_t low = 0, high = n - 1; low < high;) {
        const double pivot = v[k];
        int64_t i = low, j = high;
        while (i <= j) {
            while (v[i] < pivot)
                i++;
            while (v[j] > pivot)
                j--;
            if (i <= j) {
                const double kept = v[i];
                v[i++] = v[j];
                v[j--] = kept;
            }
        }
        low = j < k ? i : low;
        high = k < i ? j : high;
    }
    return v[k];
}

/* Variables that have never left zero have no size to lend. */
double hv_median_size(const hv_inspection *inspection)
{
    double *size = scaled_sizes(inspection);
    int64_t count = 0;
    for (int64_t i = 0; i < inspection->run->n; i++)
        if (size[i] > 0)
            size[count++] = size[i];
    return count > 0 ? select_entry(count, size, (count - 1) / 2) : 0;
}

double hv_local_size(const hv_inspection *inspection)
{
    const double median = hv_median_size(inspection);
    return fmax(hv_inspection_length(inspection, inspection->run->current.x), median);
}

double hv_relative_length(const hv_inspection *inspection, const double *d, double lent)
{
    const hv_run *run = inspection->run;
    double largest = 0;
    for (int64_t i = 0; i < run->n; i++)
        if (d[i] != 0)
            largest =
                fmax(largest, fabs(d[i]) / (fabs(run->current.x[i]) + lent * inspection->scale[i]));
    return largest;
}
