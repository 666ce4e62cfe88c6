# Any image with Python 3.11+ and venv will do.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
COPY . /source
# With ccxt, since nothing can be added to a read-only container later.
RUN python3 -m venv /opt/alertbot \
    && /opt/alertbot/bin/pip install --no-cache-dir --prefer-binary '/source[ccxt]'

FROM ${BASE}
COPY --from=build /opt/alertbot /opt/alertbot
# Whichever user runs it can make a folder in /state, and alertbot makes that one private.
RUN useradd --uid 1000 --user-group --no-create-home alertbot \
    && install -d -o alertbot -g alertbot /config \
    && install -d -m 1777 /state
ENV PATH=/opt/alertbot/bin:$PATH \
    HOME=/tmp \
    STATE_DIRECTORY=/state/alertbot \
    ALERTBOT_IN_CONTAINER=1
USER 1000:1000
WORKDIR /config
VOLUME /state
HEALTHCHECK --interval=60s --timeout=30s --start-period=120s --retries=3 CMD ["alertbot", "status"]
ENTRYPOINT ["alertbot"]
CMD ["run"]
