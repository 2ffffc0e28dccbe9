declare function SwaggerUIBundle(options: object): unknown;

// Without `validatorUrl: null`, it would send the document's address to swagger.io.
SwaggerUIBundle({
  url: 'docs/openapi.json',
  dom_id: '#reference',
  validatorUrl: null,
  deepLinking: true,
  defaultModelsExpandDepth: -1,
});
