import { fileURLToPath } from "node:url";
import { RESOURCES } from "./resources.js";
import { serve } from "./serve.js";

await serve(fileURLToPath(new URL("../../..", import.meta.url)), RESOURCES);
