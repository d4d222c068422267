FROM python:3.12-slim AS build
RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends binutils
RUN python -m venv /opt/venv
COPY . /src
RUN /opt/venv/bin/pip install --no-cache-dir --constraint /src/constraints.txt "/src[postgres,cluster]"

# What nothing loads: pip, the libraries' tests and C sources, and Arrow's clients of Flight and S3. Bytecode stays,
# or every start would compile it. Symbols go only where they are large, and not from the packages whose libraries
# were relinked for their wheel (NumPy, SciPy, h5py, Pillow, psycopg), since strip can break those.
RUN /opt/venv/bin/pip uninstall --yes pip \
    && cd /opt/venv/lib/python3*/site-packages \
    && find . -type d -name tests -prune -exec rm -r {} + \
    && find . -type f -regex '.*\.\(a\|c\|cc\|cpp\|h\|pxd\|pxi\|pyx\)' -delete \
    && rm pyarrow/*flight*.so* pyarrow/*_s3*.so* \
    && find fontTools kiwisolver llvmlite msgpack pyarrow sqlalchemy yaml -type f \( -name '*.so' -o -name '*.so.*' \) \
        -exec strip --strip-unneeded {} +

FROM python:3.12-slim
COPY --from=build /opt/venv /opt/venv

# Numba keys its cache by processor. With the one that pyvinecopulib needs anyway, what is compiled here loads
# on every machine that can run the image.
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CPU_NAME=x86-64-v3 \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/tmp/kernels \
    MPLCONFIGDIR=/tmp/matplotlib \
    XDG_CACHE_HOME=/tmp/cache \
    UPCROSS_DATABASE_URL=sqlite:////data/upcross.db

# The solver, a fit by each method, the server's own warm-up and a site's between them compile every kernel.
# The caches that this leaves in /tmp are root's, and the server could not write to them.
RUN NUMBA_CACHE_DIR=/opt/kernels python -c "import upcross; \
from upcross.api.process import load_kernels; \
from upcross.model.options import METHODS; \
from upcross.site.kernels import compile_kernels; \
events = upcross.extract_events(upcross.simulate_sea(8, 12, 60, theory='nonlinear', duration=10800)); \
[upcross.fit(events, method=method) for method in METHODS]; \
load_kernels(); \
compile_kernels()" \
    && chmod -R a+rX /opt/kernels \
    && rm -rf "$MPLCONFIGDIR" "$XDG_CACHE_HOME"

RUN useradd --uid 10001 --no-create-home upcross && install -d -o 10001 -g 0 -m 770 /data
USER 10001
WORKDIR /data
EXPOSE 8000

HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]

# Numba passes over a cache that it cannot write to, so the kernels are copied to where it can.
ENTRYPOINT ["sh", "-c", "cp -RT --no-preserve=mode /opt/kernels \"$NUMBA_CACHE_DIR\" && exec \"$@\"", "upcross-entry"]
CMD ["upcross", "serve", "--host", "0.0.0.0", "--port", "8000"]
