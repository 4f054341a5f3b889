FROM node:20-slim AS build
WORKDIR /build/source
COPY . .
RUN npm pack --pack-destination ..

FROM node:20-slim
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
