/* Line plots as SVG, written as they are drawn. */
#ifndef HV_CLI_COMPARE_PLOT_H
#define HV_CLI_COMPARE_PLOT_H

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    const char *title;
    double low;
    double high;
    bool logarithmic;
} axis;

typedef struct {
    FILE *out;
    axis x;
    axis y;
    int series;
    int points; /* of the line under way, whose last is at the pixel below */
    long last_x;
    long last_y;
} plot;

/* An axis that holds low to high and ends on round numbers. A linear one starts at 0. */
axis linear_axis(const char *title, double high);
axis logarithmic_axis(const char *title, double low, double high);

plot plot_begin(FILE *out, axis x, axis y);
void plot_end(const plot *self);

/* A dashed line across the plot. */
void plot_level(const plot *self, double y);

/* A line has the class "mSERIES". A point outside the axes is drawn on their edge. */
void plot_line(plot *self, int series);
void plot_point(plot *self, double x, double y);

typedef enum { NO_MARK, DOT, CROSS } plot_mark;
void plot_line_end(const plot *self, plot_mark mark);

#endif
