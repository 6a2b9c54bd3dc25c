#include "cli/compare/plot.h"

#include <math.h>

/* In pixels, of which there are enough that whole ones draw smooth lines. */
enum { WIDTH = 1000, HEIGHT = 640, LEFT = 130, RIGHT = 964, TOP = 24, BOTTOM = 540 };
enum { MOST_TICKS = 7, LARGEST_EXPONENT = 300 };

/* The least of 1, 2 or 5 times a power of ten that cuts `length` into at most MOST_TICKS. */
static double round_step(double length)
{
    const double least = length / MOST_TICKS;
    const double power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

axis linear_axis(const char *title, double high)
{
    high = high > 0 ? high : 1;
    const double step = round_step(high);
    return (axis){title, 0, step * ceil(high / step), false};
}

axis logarithmic_axis(const char *title, double low, double high)
{
    const double first = fmin(fmax(floor(log10(low)), -LARGEST_EXPONENT), LARGEST_EXPONENT);
    const double last = fmax(fmin(ceil(log10(high)), LARGEST_EXPONENT), first + 1);
    return (axis){title, pow(10, first), pow(10, last), true};
}

static long pixel(const axis *a, double value, int from, int to)
{
    const double share = a->logarithmic ? (log(value) - log(a->low)) / (log(a->high) - log(a->low))
                                        : (value - a->low) / (a->high - a->low);
    return lround(from + (to - from) * fmin(fmax(share, 0), 1));
}

static void write_tick(const plot *self, const axis *a, double value)
{
    if (a == &self->x) {
        const long x = pixel(a, value, LEFT, RIGHT);
        fprintf(self->out, "<path d=\"M%ld %dV%d\"/><text x=\"%ld\" y=\"%d\">", x, TOP, BOTTOM, x,
                BOTTOM + 38);
    } else {
        const long y = pixel(a, value, BOTTOM, TOP);
        fprintf(self->out, "<path d=\"M%d %ldH%d\"/><text class=\"y\" x=\"%d\" y=\"%ld\">", LEFT, y,
                RIGHT, LEFT - 12, y + 9);
    }
    if (a->logarithmic && (value < 0.5 || value > 500))
        fprintf(self->out, "1e%ld</text>", lround(log10(value)));
    else
        fprintf(self->out, "%.7g</text>", value);
}

static void write_ticks(const plot *self, const axis *a)
{
    const double low = a->logarithmic ? round(log10(a->low)) : a->low;
    const double high = a->logarithmic ? round(log10(a->high)) : a->high;
    const double step = fmax(round_step(high - low), a->logarithmic ? 1 : 0);
    if (!a->logarithmic && fmod(low, step) != 0)
        write_tick(self, a, low);
    for (long k = lround(ceil(low / step)); (double)k <= high / step + 1e-9; k++)
        write_tick(self, a, a->logarithmic ? pow(10, (double)k * step) : (double)k * step);
}

plot plot_begin(FILE *out, axis x, axis y)
{
    const plot self = {out, x, y};
    fprintf(out,
            "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s against %s\">"
            "<g class=\"axes\">",
            WIDTH, HEIGHT, y.title, x.title);
    write_ticks(&self, &self.x);
    write_ticks(&self, &self.y);
    fprintf(out,
            "<path class=\"frame\" d=\"M%d %dV%dH%d\"/>"
            "<text class=\"title\" x=\"%d\" y=\"%d\">%s</text>"
            "<text class=\"title\" transform=\"translate(26 %d)rotate(-90)\">%s</text></g>",
            LEFT, TOP, BOTTOM, RIGHT, (LEFT + RIGHT) / 2, HEIGHT - 16, x.title, (TOP + BOTTOM) / 2,
            y.title);
    return self;
}

void plot_end(const plot *self)
{
    fputs("</svg>\n", self->out);
}

void plot_level(const plot *self, double y)
{
    fprintf(self->out, "<path class=\"level\" d=\"M%d %ldH%d\"/>", LEFT,
            pixel(&self->y, y, BOTTOM, TOP), RIGHT);
}

void plot_line(plot *self, int series)
{
    self->series = series;
    self->points = 0;
    self->last_x = self->last_y = 0;
}

/* Moves are relative, which keeps a report of thousands of lines small. */
void plot_point(plot *self, double x, double y)
{
    const long next_x = pixel(&self->x, x, LEFT, RIGHT);
    const long next_y = pixel(&self->y, y, BOTTOM, TOP);
    if (next_x == self->last_x && next_y == self->last_y)
        return;
    if (self->points++ == 0)
        fprintf(self->out, "<path class=\"line m%d\" d=\"m", self->series);
    fprintf(self->out, "%+ld%+ld", next_x - self->last_x, next_y - self->last_y);
    self->last_x = next_x;
    self->last_y = next_y;
}

void plot_line_end(const plot *self, plot_mark mark)
{
    static const char *const MARKS[] = {
        [DOT] = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
        [CROSS] = "m-9-9l18 18m0-18l-18 18",
    };
    if (self->points == 0)
        return;
    fputs("\"/>", self->out);
    if (mark != NO_MARK)
        fprintf(self->out, "<path class=\"mark m%d\" d=\"M%ld %ld%s\"/>", self->series,
                self->last_x, self->last_y, MARKS[mark]);
}
