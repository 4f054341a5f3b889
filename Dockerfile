FROM node:20-slim AS build
WORKDIR /build/source
COPY . .
RUN npm pack --pack-destination ..

FROM node:20-slim AS service
WORKDIR /app
COPY --from=build /build/tsad-*.tgz ./
RUN npm install --prefix . ./tsad-*.tgz && rm tsad-*.tgz && mkdir data && chmod a+rwx data
USER node
# Listening beyond loopback needs TSAD_TOKEN, or the arguments: serve --allow-unauthenticated
ENV SOD_ADDR=0.0.0.0:8787 SOD_DB_FILE=data/tsad.db
VOLUME /app/data
EXPOSE 8787
ENTRYPOINT ["node_modules/.bin/tsad"]
CMD ["serve"]

# docker build --target sagemaker. SageMaker runs `IMAGE serve` as root, and checks each caller itself.
FROM service AS sagemaker
USER root
ENV SOD_ADDR=0.0.0.0:8080 SOD_DB_FILE=/tmp/tsad/tsad.db
EXPOSE 8080
ENTRYPOINT ["sh", "-c", "exec node_modules/.bin/tsad \"$0\" --port ${SAGEMAKER_BIND_TO_PORT:-8080} --allow-unauthenticated --load /opt/ml/model \"$@\""]
CMD ["serve"]

# The last stage is the default.
FROM service
