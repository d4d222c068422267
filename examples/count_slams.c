/* Count the waves whose slamming pressure, 0.5 rho 5.15 u_n^2, passes a limit.
 *
 * Reads trajectories as CSV on standard input. A pipe does not tell a cut stream from a whole one, so the
 * program is told how many waves to expect, and gives no answer from fewer.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DENSITY 1025.0 /* kg/m3 */
#define COEFFICIENT 5.15

static void stop(const char *why)
{
    fprintf(stderr, "count_slams: %s\n", why);
    exit(1);
}

static int column_named(char *header, const char *name)
{
    int column = 0;
    for (char *cell = strtok(header, ",\n"); cell; cell = strtok(NULL, ",\n"), column++)
        if (strcmp(cell, name) == 0)
            return column;
    return -1;
}

static double number_at(const char *line, int column)
{
    for (; column > 0; column--, line++)
        if (!(line = strchr(line, ',')))
            stop("a line has too few columns");
    return strtod(line, NULL);
}

int main(int argc, char **argv)
{
    long expected, waves = 0, slams = 0;
    double limit, peak = 0, largest = 0;
    char line[1024], rest;

    if (argc != 3 || sscanf(argv[1], "%ld%c", &expected, &rest) != 1 || sscanf(argv[2], "%lf%c", &limit, &rest) != 1)
        stop("usage: curl ... | count_slams WAVES LIMIT_KPA");
    if (!fgets(line, sizeof line, stdin))
        stop("nothing came: see curl's message");
    if (strstr(line, "weight"))
        stop("these rows have weights, which a count would ignore: ask for sampling=plain");
    int column = column_named(line, "u_n");
    if (column < 0)
        stop("there is no column u_n: ask for trajectories, with format=csv");

    while (fgets(line, sizeof line, stdin) && strchr(line, '\n')) {
        double u_n = number_at(line, column);
        peak = fmax(peak, 0.5 * DENSITY * COEFFICIENT * u_n * u_n / 1000);
        if (u_n == 0) { /* at the crest, which ends each wave, and nowhere else */
            waves++;
            slams += peak > limit;
            largest = fmax(largest, peak);
            peak = 0;
        }
    }
    if (waves != expected)
        stop("the number of waves is not the one expected: the stream was cut, or WAVES is not its n");
    printf("%ld of %ld waves pass %g kPa; the largest gives %.2f kPa\n", slams, waves, limit, largest);
    return 0;
}
