export default {
  schema: "apps/central/src/schema/index.ts",
  proto: {
    dir: "apps/central/proto",
    out: "apps/central/src/schema",
    messages: [
      { type: "storage.ClusterHealthStatus" },
      { type: "storage.Group" },
      { type: "storage.Policy" },
      { type: "storage.ProcessIndicator" },
      { type: "storage.ProcessListeningOnPortStorage", table: "listening_endpoints" },
      { type: "storage.TokenMetadata", table: "api_tokens" },
      { type: "storage.VulnerabilityRequest" },
    ],
  },
  embedded: true,
};
