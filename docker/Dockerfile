# One image for every node of the cluster. Build it from the project's root: see docs/deploying.md.
FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements-cluster.txt ./
RUN python -m venv /opt/nightgram && /opt/nightgram/bin/pip install --requirement requirements-cluster.txt
COPY pyproject.toml hatch_build.py airflow.cfg README.md LICENSE NOTICE ./
COPY dags dags
COPY plugins plugins
COPY include include
RUN /opt/nightgram/bin/pip install --no-deps . && /opt/nightgram/bin/python -m nightgram.lm.warmup

FROM python:3.11-slim-bookworm
# Debian drops a package's old version with each security update, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-15 redis-server \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 nightgram \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/nightgram --no-create-home nightgram \
    && install --directory --owner 10001 --group 10001 --mode 700 /var/lib/nightgram
COPY --from=build /opt/nightgram /opt/nightgram
ENV PATH=/opt/nightgram/bin:$PATH NIGHTGRAM_BIND=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/nightgram
ENTRYPOINT ["nightgram"]
CMD ["--help"]
