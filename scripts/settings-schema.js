// Writes config/settings.schema.json from the schema that cup-fuzz itself checks settings with.
import { writeFileSync } from 'node:fs';
import { toJsonSchema } from '../dist/driver/settings/schema.js';

writeFileSync('config/settings.schema.json', JSON.stringify(toJsonSchema(), null, 2));
