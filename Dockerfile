FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/trendsmith \
    && /opt/trendsmith/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 trendsmith
COPY --from=build /opt/trendsmith /opt/trendsmith
ENV PATH=/opt/trendsmith/bin:$PATH NUMBA_CACHE_DIR=/home/trendsmith/compiled
USER trendsmith
WORKDIR /home/trendsmith
# A worker on another kind of processor compiles again when it starts.
RUN python -m workers.warmup
EXPOSE 8000
ENTRYPOINT ["trendsmith"]
CMD ["api", "--host", "0.0.0.0"]
